#include "boostedctl/firmware/dump.h"

#include "boostedctl/firmware/report.h"
#include "boostedctl/progress.h"
#include "lib/support/append.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "portable/core/bytes.h"
#include "portable/service/storage/log_chip.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define HEAD_BYTES 6U
#define ERASED 0xFF

/* The flash contents from one reply: a run of erased bytes, and then the data. */
struct chunk {
    uint8_t bytes[UINT16_MAX + SERVICE_MAX_DATA];
    uint32_t size;
};

static bool read_chunk(const struct job *job, uint32_t address, struct chunk *chunk,
                       struct error *error)
{
    struct service_message request = {SERVICE_READ_CHIP};
    struct service_message reply;

    message_put(&request, address, 4);
    if (!connection_read(job->connection, &request, HEAD_BYTES, &reply, error)) {
        return false;
    }
    const uint32_t erased = load_be(reply.data + 4, 2);

    chunk->size = erased + reply.len - HEAD_BYTES;
    if (load_be(reply.data, 4) != address || chunk->size == 0 ||
        chunk->size > LOG_CHIP_BYTES - address) {
        return FAIL(error, "the battery sent another part of its flash chip than was asked for; "
                           "end any other program that talks to it");
    }
    memset(chunk->bytes, ERASED, erased);
    memcpy(chunk->bytes + erased, reply.data + HEAD_BYTES, reply.len - HEAD_BYTES);
    return true;
}

static bool copy_from(const struct job *job, uint32_t address, FILE *file, const char *path,
                      struct error *error)
{
    struct progress progress = progress_begin(true);
    struct chunk chunk;
    bool going = true;

    progress.unit = "KiB";
    while (going && address < LOG_CHIP_BYTES && (going = read_chunk(job, address, &chunk, error))) {
        going = (fwrite(chunk.bytes, 1, chunk.size, file) == chunk.size && fflush(file) == 0) ||
                FAIL(error, "cannot write to %s: %s", path, strerror(errno));
        address += chunk.size;
        progress_show(&progress, (double)address / LOG_CHIP_BYTES, address / 1024);
    }
    progress_end(&progress);
    return going;
}

/* A spot check, so that --resume does not join the dumps of two different batteries. */
static bool matches_chip_at(const struct job *job, uint32_t address, FILE *file,
                            const char *partial_path, struct error *error)
{
    struct chunk chunk;
    struct chunk kept;

    if (!read_chunk(job, address, &chunk, error)) {
        return false;
    }
    const ssize_t size = pread(fileno(file), kept.bytes, chunk.size, (off_t)address);

    return (size >= 0 && memcmp(kept.bytes, chunk.bytes, (size_t)size) == 0) ||
           FAIL(error, "%s is not from this flash chip as it is now; move it away", partial_path);
}

static bool fill_partial_file(const struct job *job, FILE *file, const char *partial_path,
                              struct error *error)
{
    struct stat found;

    if (fstat(fileno(file), &found) != 0 || (uint64_t)found.st_size > LOG_CHIP_BYTES) {
        return FAIL(error, "%s is not the start of a dump; move it away", partial_path);
    }
    const uint32_t kept = (uint32_t)found.st_size;

    if (kept > 0 && !job->resume) {
        return FAIL(error, "%s is left from an earlier dump; go on with --resume, or remove it",
                    partial_path);
    }
    if (kept > 0 &&
        (!matches_chip_at(job, 0, file, partial_path, error) ||
         !matches_chip_at(job, kept - (kept < 128 ? kept : 128), file, partial_path, error))) {
        return false;
    }
    const bool copied = copy_from(job, kept, file, partial_path, error);

    if (!copied && fstat(fileno(file), &found) == 0 && found.st_size == 0) {
        unlink(partial_path);
    } else if (!copied) {
        append(error->text, sizeof error->text,
               ". The part so far is in %s; add --resume to go on from there", partial_path);
    }
    return copied;
}

static bool dump_to_file(const struct job *job, const char *path, struct error *error)
{
    char partial_path[PATH_MAX + 1] = "";

    append(partial_path, sizeof partial_path, "%s.partial", path);
    FILE *file = fopen(partial_path, "a+e");

    if (!file) {
        return FAIL(error, "cannot write to %s: %s", partial_path, strerror(errno));
    }
    const bool whole = fill_partial_file(job, file, partial_path, error) &&
                       ((fsync(fileno(file)) == 0 && rename(partial_path, path) == 0) ||
                        FAIL(error, "cannot write to %s: %s", path, strerror(errno)));

    fclose(file);
    if (whole) {
        log_info(NULL, "%s holds the whole flash chip", path);
    }
    return whole;
}

static bool dump_to_stream(const struct job *job, FILE *stream, const char *name,
                           struct error *error)
{
    if (isatty(fileno(stream))) {
        return FAIL(error, "a dump is not text; give the name of a file for it");
    }
    if (!copy_from(job, 0, stream, name, error)) {
        error_prefix(error, "the dump is not whole");
        return false;
    }
    return true;
}

bool dump_to(const struct job *job, const char *path, struct error *error)
{
    struct stat found;

    if (strcmp(path, "-") == 0) {
        return dump_to_stream(job, stdout, "standard output", error);
    }
    if (stat(path, &found) != 0 || (S_ISREG(found.st_mode) && found.st_size == 0)) {
        return dump_to_file(job, path, error);
    }
    if (S_ISREG(found.st_mode)) {
        return FAIL(error,
                    "%s exists, and may be the only copy of an older history; give another "
                    "name",
                    path);
    }
    FILE *stream = fopen(path, "we");

    if (!stream) {
        return FAIL(error, "cannot write to %s: %s", path, strerror(errno));
    }
    const bool whole = dump_to_stream(job, stream, path, error);

    fclose(stream);
    return whole;
}

static const char *path_of(const struct job *job)
{
    return job->operand_count > 0 ? job->operands[0] : "-";
}

bool prepare_dump(struct job *job, struct error *error)
{
    return strcmp(path_of(job), "-") != 0 || !(job->json || job->resume) ||
           FAIL(error, "--json and --resume need a file for the dump");
}

bool dump_chip(struct job *job, struct error *error)
{
    if (!dump_to(job, path_of(job), error)) {
        return false;
    }
    if (job->json) {
        json_t *report = new_report();

        set_text(report, "path", path_of(job));
        set_integer(report, "bytes", LOG_CHIP_BYTES);
        print_report(report, NULL);
    }
    return true;
}
