#include "lib/support/new_file.h"

#include "lib/support/append.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool new_file_open(struct new_file *file, const char *path, struct error *error)
{
    struct stat old;
    const bool exists = stat(path, &old) == 0;

    file->draft[0] = '\0';
    if (!realpath(path, file->path)) { /* so that a link goes on pointing at it */
        snprintf(file->path, sizeof file->path, "%s", path);
    }
    if (strcmp(path, "-") == 0) {
        file->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    } else if (exists && !S_ISREG(old.st_mode)) {
        file->fd = open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
    } else {
        append(file->draft, sizeof file->draft, "%s.%d.partial", file->path, (int)getpid());
        unlink(file->draft);
        file->fd = open(file->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                        exists ? old.st_mode & 0777 : 0666);
    }
    return file->fd >= 0 || FAIL(error, "cannot write to %s: %s", path, strerror(errno));
}

bool new_file_close(struct new_file *file, bool keep, struct error *error)
{
    const bool drafted = file->draft[0] != '\0';
    const bool closed = close(file->fd) == 0;

    if (keep && (!closed || (drafted && rename(file->draft, file->path) != 0))) {
        keep = FAIL(error, "cannot write to %s: %s", file->path, strerror(errno));
    }
    if (!keep && drafted) {
        unlink(file->draft);
    }
    return keep;
}

bool new_file_write(const char *path, const void *bytes, size_t size, struct error *error)
{
    struct new_file file;

    if (!new_file_open(&file, path, error)) {
        return false;
    }
    errno = ENOSPC; /* what a short write means */
    const bool written = (write(file.fd, bytes, size) == (ssize_t)size && fsync(file.fd) == 0) ||
                         FAIL(error, "cannot write to %s: %s", path, strerror(errno));
    return new_file_close(&file, written, error);
}

bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;

    return stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}
