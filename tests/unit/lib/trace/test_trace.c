/* Seeded round trips through each format, and what a cut in any place does to a file. */
#include "check.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/trace/calendar.h"
#include "lib/trace/reader.h"
#include "lib/trace/writer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define RECORDS 5000

static struct trace_record written[RECORDS];
static struct trace_record read_back[RECORDS + 1];

static void invent_records(uint64_t seed, bool with_channels, bool with_fd)
{
    static const char *const channels[] = {"can0", "can1", "vcan0", "slcan17", "=a,\"b\"", "x"};
    int64_t time_us = INT64_C(1700000000000000) + random_next(&seed);

    for (struct trace_record *record = written; record < written + RECORDS; record++) {
        const uint32_t dice = random_next(&seed);

        time_us += (int64_t)(random_next(&seed) % 3000000) - 1200000;
        *record = (struct trace_record){.time_ns = time_us * NS_PER_US, .channel = "can0"};
        do {
            record->frame = random_frame(&seed);
        } while (!with_fd && (record->frame.flags & BOOSTED_FRAME_FD));
        if (dice % 16 == 0) {
            record->frame = (struct boosted_frame){
                dice >> 23, BOOSTED_FRAME_ERROR, 8, {1, 2, 3, (uint8_t)dice}};
        }
        if (with_channels) {
            record->direction = dice & 0x100 ? TRACE_RX : TRACE_TX;
            strncpy(record->channel, channels[(dice >> 9) % COUNT_OF(channels)],
                    TRACE_CHANNEL_SIZE - 1);
        }
    }
}

static int write_file(enum trace_format format, size_t count)
{
    struct error error;
    const int fd = memfd_create("trace", 0);
    struct trace_writer *writer = trace_writer_new(fd, format, &error);

    for (size_t i = 0; i < count; i++) {
        assert_true(trace_write(writer, &written[i], &error));
    }
    assert_true(trace_finish(writer, &error));
    trace_writer_free(writer);
    return fd;
}

/* Returns how many frames came, all as they were written; SIZE_MAX if reading failed. */
static size_t read_file(int fd)
{
    struct error error;
    char path[32] = "";
    enum trace_result result;
    size_t count = 0;

    append(path, sizeof path, "/proc/self/fd/%d", fd);
    struct trace_reader *reader = trace_open(path, &(struct trace_options){.quiet = true}, &error);
    while ((result = trace_read(reader, &read_back[count], &error)) == TRACE_FRAME) {
        assert_true(count < RECORDS &&
                    boosted_frame_equal(&read_back[count].frame, &written[count].frame));
        assert_int_equal(read_back[count].time_ns, written[count].time_ns);
        count++;
    }
    trace_close(reader);
    return result == TRACE_END ? count : SIZE_MAX;
}

static void round_trip(enum trace_format format, bool with_channels, bool with_fd)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        invent_records(seed, with_channels, with_fd);
        const int fd = write_file(format, RECORDS);

        assert_int_equal(read_file(fd), RECORDS);
        for (size_t i = 0; i < RECORDS; i++) {
            assert_string_equal(read_back[i].channel, written[i].channel);
            assert_int_equal(read_back[i].direction, written[i].direction);
        }
        close(fd);
    }
}

TEST(everything_survives_the_formats_that_have_a_place_for_it)
{
    round_trip(TRACE_CANDUMP, true, true);
    round_trip(TRACE_ASC, true, true);
    round_trip(TRACE_WIDE_CSV, true, true);
    round_trip(TRACE_PCAPNG, true, true);
    round_trip(TRACE_PCAP, false, true);
    round_trip(TRACE_CSV, false, false);
}

TEST(a_file_cut_anywhere_gives_its_whole_frames_and_no_others)
{
    static const enum trace_format formats[] = {TRACE_ASC, TRACE_CSV, TRACE_PCAP, TRACE_PCAPNG};

    invent_records(9, false, false);
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        const int fd = write_file(formats[i], 30);
        size_t before = 30;

        for (off_t size = lseek(fd, 0, SEEK_END); before > 1; size--) {
            assert_int_equal(ftruncate(fd, size), 0);
            const size_t count = read_file(fd);
            assert_in_range(count, before - 1, 30);
            before = count;
        }
        close(fd);
    }
}

TEST(dates_are_read_in_local_spellings_or_not_at_all)
{
    static const char *const same[] = {
        "Sat Mar 30 15:06:13.5 2019",
        "Sat Mar 30 03:06:13.500 pm 2019",
        "Sam M\xC3\xA4r 30 15:06:13,5 2019",
        "Sa. M\xE4r 30 15:06:13.5 2019",
        "SAM MRZ 30 15:06:13.5 2019",
        "sam. 30 mars 2019 15:06:13,5",
        "30.03.2019 15:06:13.5",
        "2019-03-30 15:06:13.5",
        "3/30/2019 3:06:13.5 PM",
    };
    static const char *const unclear[] = {"", "01/02/2024 10:00:00", "Sat Xyz 30 15:06:13 2019",
                                          "Feb 30 15:06:13 2019", "Mar 30 2019"};
    int64_t time_ns;

    setenv("TZ", "CET-1", 1);
    for (size_t i = 0; i < COUNT_OF(same); i++) {
        assert_true(parse_date(same[i], &time_ns));
        assert_int_equal(time_ns, INT64_C(1553954773500000000));
    }
    assert_true(parse_date("mar ene 01 12:00:00 am 2019", &time_ns));
    assert_int_equal(time_ns, INT64_C(1546297200) * NS_PER_S);
    for (size_t i = 0; i < COUNT_OF(unclear); i++) {
        assert_false(parse_date(unclear[i], &time_ns));
    }
}

RUN_TESTS(CASE(everything_survives_the_formats_that_have_a_place_for_it),
          CASE(a_file_cut_anywhere_gives_its_whole_frames_and_no_others),
          CASE(dates_are_read_in_local_spellings_or_not_at_all))
