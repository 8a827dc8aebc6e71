/* Reads one settings file into memory, whatever its path turns out to be. */
#ifndef LIB_SETTINGS_TEXT_H
#define LIB_SETTINGS_TEXT_H

#include "lib/support/error.h"

/**
 * The file as UTF-8 with a line feed after every line, for the caller to free. Unless it
 * @p may_wait, a pipe or a device is refused. The error does not name the path.
 */
char *settings_read_text(const char *path, size_t limit_kb, bool may_wait, struct error *error);

#endif
