/* Short ways to build and read JSON. Each ignores a NULL object, so a failed allocation is
 * harmless. */
#ifndef LIB_SUPPORT_JSON_H
#define LIB_SUPPORT_JSON_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/** For json_dumps(): one line, and reals without the noise of their last digits. */
#define JSON_WIRE_STYLE (JSON_COMPACT | JSON_REAL_PRECISION(12))

void set_integer(json_t *object, const char *key, int64_t value);
void set_count(json_t *object, const char *key, uint64_t value);
void set_real(json_t *object, const char *key, double value);
void set_flag(json_t *object, const char *key, bool value);

/** JSON must be UTF-8 and a path need not be, so @p value is escaped where it is not. */
void set_text(json_t *object, const char *key, const char *value);

/** Each returns the new member, which @p object owns. */
json_t *set_object(json_t *object, const char *key);
json_t *set_array(json_t *object, const char *key);
json_t *append_object(json_t *array);

/** Each returns the member, which it first makes if there is none of that type. */
json_t *object_in(json_t *object, const char *key);
json_t *array_in(json_t *object, const char *key);

/* An object's members. Each gives "", 0 or false where there is none. */
const char *text_in(json_t *object, const char *key);
double number_in(json_t *object, const char *key);
bool flag_in(json_t *object, const char *key);

#endif
