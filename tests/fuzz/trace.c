/* Reads any bytes as a trace. What comes out must be valid, and must suit every writer. */
#include "lib/report/ride_stats.h"
#include "lib/support/append.h"
#include "lib/trace/encoder.h"
#include "lib/trace/reader.h"
#include "lib/trace/timeline.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define MAX_FRAMES 2000

extern const char opening[];
extern const unsigned opening_size;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct encoder *const encoders[] = {
    &candump_encoder, &asc_encoder,     &wide_csv_encoder, &pcapng_encoder,
    &decoded_encoder, &changes_encoder, &json_encoder,     &decoded_csv_encoder,
};

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void digest(struct trace_reader *reader, void **states, struct ride_stats *stats)
{
    static char out[ENCODER_MAX_BYTES];
    struct trace_record record = {0};
    struct timeline timeline = {0};
    struct decoder decoder = {0};
    struct decoded decoded;
    struct error error;

    for (int i = 0; i < MAX_FRAMES && trace_read(reader, &record, &error) == TRACE_FRAME; i++) {
        require(boosted_frame_is_valid(&record.frame) && record.time_ns >= 0 &&
                record.direction <= TRACE_TX && record.channel[0] > ' ' &&
                record.channel[TRACE_CHANNEL_SIZE - 1] == '\0');
        for (size_t k = 0; k < COUNT_OF(encoders); k++) {
            encoders[k]->put(states[k], out, &record);
        }
        timeline_advance(&timeline, record.time_ns);
        decode(&decoder, &record, &decoded);
        ride_stats_add(stats, &record.frame, &decoded, timeline.position_ns);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct trace_options options = {
        .skip_damaged = true, .delta_times = size % 2, .quiet = true};
    const int fd = memfd_create("trace", 0);
    struct ride_stats *stats = calloc(1, sizeof *stats);
    void *states[COUNT_OF(encoders)];
    struct error error;
    char path[32] = "";

    require(stats && write(fd, opening, opening_size) >= 0 && write(fd, data, size) >= 0);
    append(path, sizeof path, "/proc/self/fd/%d", fd);
    for (size_t i = 0; i < COUNT_OF(encoders); i++) {
        states[i] = calloc(1, encoders[i]->state_size + 1);
    }
    struct trace_reader *reader = trace_open(path, &options, &error);
    require(reader != NULL);
    digest(reader, states, stats);
    trace_close(reader);
    for (size_t i = 0; i < COUNT_OF(encoders); i++) {
        free(states[i]);
    }
    free(stats);
    close(fd);
    return 0;
}
