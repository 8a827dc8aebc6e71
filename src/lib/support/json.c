#include "lib/support/json.h"

#include "lib/support/error.h"
#include "lib/support/escape.h"

void set_integer(json_t *object, const char *key, int64_t value)
{
    json_object_set_new_nocheck(object, key, json_integer(value));
}

void set_count(json_t *object, const char *key, uint64_t value)
{
    set_integer(object, key, (int64_t)value);
}

void set_real(json_t *object, const char *key, double value)
{
    json_object_set_new_nocheck(object, key, json_real(value));
}

void set_flag(json_t *object, const char *key, bool value)
{
    json_object_set_new_nocheck(object, key, json_boolean(value));
}

void set_text(json_t *object, const char *key, const char *value)
{
    char escaped[sizeof(struct error)];

    escape_text(escaped, sizeof escaped, value);
    json_object_set_new_nocheck(object, key, json_string(escaped));
}

json_t *set_object(json_t *object, const char *key)
{
    json_object_set_new_nocheck(object, key, json_object());
    return json_object_get(object, key);
}

json_t *set_array(json_t *object, const char *key)
{
    json_object_set_new_nocheck(object, key, json_array());
    return json_object_get(object, key);
}

json_t *append_object(json_t *array)
{
    json_t *object = json_object();

    return json_array_append_new(array, object) == 0 ? object : NULL;
}

json_t *object_in(json_t *object, const char *key)
{
    json_t *member = json_object_get(object, key);

    return json_is_object(member) ? member : set_object(object, key);
}

json_t *array_in(json_t *object, const char *key)
{
    json_t *member = json_object_get(object, key);

    return json_is_array(member) ? member : set_array(object, key);
}

const char *text_in(json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

double number_in(json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

bool flag_in(json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}
