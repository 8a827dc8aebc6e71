#include "boostedctl/firmware/report.h"

#include "boostedctl/json_line.h"
#include "lib/support/json.h"

#define FORMAT_VERSION 1

json_t *new_report(void)
{
    json_t *report = json_object();

    set_integer(report, "format_version", FORMAT_VERSION);
    return report;
}

void print_report(json_t *report, void (*print_text)(json_t *report))
{
    (print_text ? print_text : print_json_line)(report);
    json_decref(report);
}
