/* Writes a file so that it appears whole or not at all, and the old one stays until then. */
#ifndef LIB_SUPPORT_NEW_FILE_H
#define LIB_SUPPORT_NEW_FILE_H

#include "lib/support/error.h"

#include <limits.h>
#include <stddef.h>

struct new_file {
    int fd;
    char path[PATH_MAX];
    char draft[PATH_MAX]; /* empty for "-", a pipe or a device, which are written directly */
};

bool new_file_open(struct new_file *file, const char *path, struct error *error);

/** Puts the file in place if @p keep, and otherwise removes it and leaves @p error alone. */
bool new_file_close(struct new_file *file, bool keep, struct error *error);

/** Opens, writes and closes, for bytes that are at hand. They have reached the disk when it
 * returns. */
bool new_file_write(const char *path, const void *bytes, size_t size, struct error *error);

/** Whether both paths name one regular file. */
bool is_same_file(const char *a, const char *b);

#endif
