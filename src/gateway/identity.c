#include "gateway/identity.h"

#include "lib/battery/battery_state.h"
#include "lib/support/json.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define SAME_WITHIN_PERCENT 2
#define SAME_WITHIN_MV 200
#define SAME_WITHIN_C 3

static void make_plain(char *id)
{
    while (*(id += strspn(id, BATTERY_ID_LETTERS)) != '\0') {
        *id = '_';
    }
}

bool is_battery_id(const char *text)
{
    const size_t length = strspn(text, BATTERY_ID_LETTERS);

    return length > 0 && length < BATTERY_ID_SIZE && text[length] == '\0';
}

void id_of_place(char id[BATTERY_ID_SIZE], const char *gateway, const char *bus)
{
    snprintf(id, BATTERY_ID_SIZE, "%.44s-%.19s", gateway, bus);
    make_plain(id);
}

bool id_of_serial(char id[BATTERY_ID_SIZE], const char *serial)
{
    const char *digits = serial + (strncmp(serial, "0x", 2) == 0 ? 2 : 0);
    size_t length = 0;

    for (; length < BATTERY_ID_SIZE - 1 && isxdigit((unsigned char)digits[length]); length++) {
        id[length] = (char)toupper((unsigned char)digits[length]);
    }
    id[length] = '\0';
    return length > 0 && digits[length] == '\0';
}

void id_of_twin(char id[BATTERY_ID_SIZE], const char *serial_id, const char *gateway,
                const char *bus)
{
    snprintf(id, BATTERY_ID_SIZE, "%.8s-%.39s-%.15s", serial_id, gateway, bus);
    make_plain(id);
}

static bool differ_by(json_t *one, json_t *other, double most)
{
    return one && other && fabs(json_number_value(one) - json_number_value(other)) > most;
}

bool are_two_packs(json_t *one, json_t *other)
{
    const bool at_rest = fabs(number_in(one, "current_ma")) < BATTERY_STATE_REST_MA &&
                         fabs(number_in(other, "current_ma")) < BATTERY_STATE_REST_MA;

    return strcmp(text_in(one, "state"), text_in(other, "state")) != 0 ||
           differ_by(json_object_get(one, "soc"), json_object_get(other, "soc"),
                     SAME_WITHIN_PERCENT) ||
           differ_by(json_array_get(json_object_get(one, "temperatures_c"), 0),
                     json_array_get(json_object_get(other, "temperatures_c"), 0), SAME_WITHIN_C) ||
           (at_rest && differ_by(json_object_get(one, "pack_mv"), json_object_get(other, "pack_mv"),
                                 SAME_WITHIN_MV));
}
