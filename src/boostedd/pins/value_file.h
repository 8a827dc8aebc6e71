/* A file that holds one number, as those of sysfs do. */
#ifndef BOOSTEDD_PINS_VALUE_FILE_H
#define BOOSTEDD_PINS_VALUE_FILE_H

#include "lib/support/error.h"

/** 0 if it cannot be read. */
long value_file_read(const char *path);

/** It makes no file. @p error gets the cause and the cure, without the path. */
bool value_file_write(const char *path, long value, struct error *error);

#endif
