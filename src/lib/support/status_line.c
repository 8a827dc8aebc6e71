#include "lib/support/status_line.h"

#include "lib/support/append.h"
#include "lib/support/error.h"

static void append_value(char *line, size_t size, json_t *value)
{
    if (json_is_string(value)) {
        append(line, size, "%s", json_string_value(value));
    } else if (json_is_boolean(value)) {
        append(line, size, "%s", json_is_true(value) ? "yes" : "no");
    } else if (json_is_integer(value)) {
        append(line, size, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else {
        append(line, size, "%.1f", json_number_value(value));
    }
}

static void append_counts(char *line, size_t size, const char *group, json_t *counts)
{
    const char *key;
    json_t *value;
    bool any = false;

    json_object_foreach (counts, key, value) {
        if (json_integer_value(value) != 0) {
            append(line, size, "%s%s.%s=", line[0] ? " " : "", group, key);
            append_value(line, size, value);
            any = true;
        }
    }
    if (!any) {
        append(line, size, "%s%s=0", line[0] ? " " : "", group);
    }
}

void format_status_line(char *line, size_t size, json_t *status)
{
    const char *key;
    json_t *value;

    line[0] = '\0';
    json_object_foreach (status, key, value) {
        if (json_is_object(value)) {
            append_counts(line, size, key, value);
        } else if (!json_is_array(value)) {
            append(line, size, "%s%s=", line[0] ? " " : "", key);
            append_value(line, size, value);
        }
    }
}
