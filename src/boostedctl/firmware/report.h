/* What an action has read is gathered as JSON, and then printed as that or as text. */
#ifndef BOOSTEDCTL_FIRMWARE_REPORT_H
#define BOOSTEDCTL_FIRMWARE_REPORT_H

#include <jansson.h>

/** Returns an object that holds only the version of our JSON. */
json_t *new_report(void);

/** Prints @p report with @p print_text, or as a line of JSON if that is NULL. Then frees it. */
void print_report(json_t *report, void (*print_text)(json_t *report));

#endif
