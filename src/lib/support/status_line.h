#ifndef LIB_SUPPORT_STATUS_LINE_H
#define LIB_SUPPORT_STATUS_LINE_H

#include <jansson.h>

/**
 * Writes a status object as "key=value key=value". Of an inner object, such as "lost", only the
 * counts that are not zero appear: "lost.expired=3", or "lost=0" if there are none.
 */
void format_status_line(char *line, size_t size, json_t *status);

#endif
