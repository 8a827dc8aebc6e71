/* All of the C library that the portable folders may use, for the 16-bit compile. */
#ifndef TESTS_PORTABLE_STRING_H
#define TESTS_PORTABLE_STRING_H

#include <stddef.h>

int memcmp(const void *a, const void *b, size_t size);
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
size_t strlen(const char *text);

#endif
