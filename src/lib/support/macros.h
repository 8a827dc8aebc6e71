#ifndef LIB_SUPPORT_MACROS_H
#define LIB_SUPPORT_MACROS_H

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define QUOTED(name) #name, /* a ROW() for a table of names */

#endif
