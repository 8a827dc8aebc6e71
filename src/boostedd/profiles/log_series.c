#include "boostedd/profiles/log_series.h"

#include "lib/support/append.h"
#include "lib/support/log.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_COLLISIONS 100
#define HIGHEST_NUMBER 9999999UL /* eight digits are a date, in somebody else's file */

struct series_files {
    unsigned newest; /* 0 if there are no numbered files */
    unsigned oldest; /* of those before the current one; UINT_MAX if there are none */
    uint64_t bytes;  /* of the same */
};

static size_t stem_length(const char *path)
{
    const char *dot = strrchr(basename(path), '.');

    return dot && dot != basename(path) ? (size_t)(dot - path) : strlen(path);
}

void log_series_path(const char *path, unsigned number, char out[PATH_MAX])
{
    const size_t stem = stem_length(path);

    out[0] = '\0';
    if (number == 0) {
        append(out, PATH_MAX, "%s", path);
    } else {
        append(out, PATH_MAX, "%.*s_%04u%s", (int)stem, path, number, path + stem);
    }
}

/* Only a name that we would have made ourselves counts. */
static bool number_of(const char *first_name, const char *name, unsigned *number)
{
    const size_t stem = stem_length(first_name);
    const unsigned long value = strlen(name) > stem ? strtoul(name + stem + 1, NULL, 10) : 0;
    char ours[PATH_MAX];

    *number = strcmp(name, first_name) == 0 || value > HIGHEST_NUMBER ? 0 : (unsigned)value;
    log_series_path(first_name, *number, ours);
    return strcmp(name, ours) == 0;
}

static struct series_files find_files(const char *path, unsigned current)
{
    struct series_files found = {.oldest = UINT_MAX};
    char folder[PATH_MAX] = "";
    const struct dirent *entry;

    append(folder, sizeof folder, "%.*s.", (int)(basename(path) - path), path);
    DIR *listing = opendir(folder);
    while (listing && (entry = readdir(listing))) {
        struct stat file;
        unsigned number;

        if (number_of(basename(path), entry->d_name, &number) &&
            fstatat(dirfd(listing), entry->d_name, &file, AT_SYMLINK_NOFOLLOW) == 0) {
            found.newest = number > found.newest ? number : found.newest;
            if (number < current && S_ISREG(file.st_mode)) {
                found.oldest = number < found.oldest ? number : found.oldest;
                found.bytes += (uint64_t)file.st_size;
            }
        }
    }
    if (listing) {
        closedir(listing);
    }
    return found;
}

/* An empty file will do, unless another logger has just made it: each locks its own. */
static int claim(const char *path)
{
    struct stat file;

    if (stat(path, &file) == 0 && file.st_size > 0) {
        errno = EEXIST;
        return -1;
    }
    const int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (fd >= 0 && ((flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) ||
                    lseek(fd, 0, SEEK_END) != 0)) {
        close(fd);
        errno = EEXIST;
        return -1;
    }
    return fd;
}

int log_series_open_next(const char *path, unsigned *number, struct error *error)
{
    char name[PATH_MAX];
    struct stat file;
    int fd = -1;

    *number = 0;
    log_series_path(path, 0, name);
    if (strcmp(path, "-") == 0) {
        fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    } else if (stat(path, &file) == 0 && !S_ISREG(file.st_mode)) {
        /* Opened for reading too, a FIFO does not wait for a reader. */
        fd = open(path, (S_ISFIFO(file.st_mode) ? O_RDWR : O_WRONLY) | O_NOCTTY | O_CLOEXEC);
    } else {
        const unsigned newest = find_files(path, 0).newest;

        *number = newest > 0 ? newest + 1 : 0;
        for (int tries = 0; tries < MAX_COLLISIONS; tries++, ++*number) {
            log_series_path(path, *number, name);
            if ((fd = claim(name)) >= 0 || errno != EEXIST) {
                break;
            }
        }
    }
    if (fd < 0) {
        const int cause = errno;

        error_set(error, "cannot write to %s: %s", name, strerror(cause));
        errno = cause;
    }
    return fd;
}

void log_series_prune(const char *subject, const char *path, unsigned current,
                      uint64_t budget_bytes)
{
    char oldest[PATH_MAX];

    for (struct series_files older; (older = find_files(path, current)).bytes > budget_bytes;) {
        log_series_path(path, older.oldest, oldest);
        if (unlink(oldest) != 0) {
            return;
        }
        log_info(subject, "deleted %s to stay within keep_mb", oldest);
    }
}
