#include "boostedctl/firmware/records.h"

#include "lib/support/append.h"
#include "lib/support/error.h"
#include "lib/support/json.h"
#include "portable/bms/guard/guard.h"
#include "portable/core/bytes.h"

#include <string.h>
#include <time.h>

#define BYTES_BEFORE_CELLS 55U
#define TEMPERATURES 4
#define MIN_UNIX_TIME_S 1000000000U
#define S_PER_H 3600.0

static json_t *fault_name(unsigned fault)
{
    return fault < FAULT_COUNT ? json_string(fault_kinds[fault].name)
                               : json_sprintf("fault_%u", fault);
}

static void set_faults(json_t *record, const char *key, uint32_t faults)
{
    json_t *names = set_array(record, key);

    for (unsigned fault = 0; fault < 32; fault++) {
        if (faults & FAULT_BIT(fault)) {
            json_array_append_new(names, fault_name(fault));
        }
    }
}

static void set_time(json_t *record, uint32_t unix_s)
{
    json_object_set_new(record, "time",
                        unix_s >= MIN_UNIX_TIME_S ? json_integer(unix_s) : json_null());
}

static void take_state(const uint8_t **at, json_t *record)
{
    static const char *const flag_keys[] = {"charge_fet", "discharge_fet", "charger", "limp"};
    const uint32_t state = take_be(at, 1);
    const uint32_t flags = take_be(at, 1);

    set_text(record, "state", state <= GUARD_SHUTTING_DOWN ? guard_state_names[state] : "unknown");
    for (size_t bit = 0; bit < COUNT_OF(flag_keys); bit++) {
        set_flag(record, flag_keys[bit], flags >> bit & 1U);
    }
    set_faults(record, "faults", take_be(at, 4));
    set_faults(record, "latched", take_be(at, 4));
}

bool describe_telemetry(const uint8_t *bytes, size_t size, json_t *record)
{
    if (size < BYTES_BEFORE_CELLS ||
        size < BYTES_BEFORE_CELLS + 2U * bytes[BYTES_BEFORE_CELLS - 1]) {
        return false;
    }
    set_text(record, "kind", "telemetry");
    set_time(record, take_be(&bytes, 4));
    set_integer(record, "uptime_s", take_be(&bytes, 4));
    take_state(&bytes, record);
    set_integer(record, "pack_mv", take_be(&bytes, 4));
    set_integer(record, "current_ma", (int32_t)take_be(&bytes, 4));
    set_integer(record, "soc", take_be(&bytes, 1));
    set_integer(record, "health", take_be(&bytes, 1));
    set_integer(record, "capacity_mah", take_be(&bytes, 2));
    json_t *temperatures = set_array(record, "temperatures_c");

    for (int i = 0; i < TEMPERATURES; i++) {
        json_array_append_new(temperatures, json_real((int16_t)take_be(&bytes, 2) / 100.0));
    }
    const uint32_t bleeding = take_be(&bytes, 2);
    json_t *balancing = set_array(record, "balancing");

    for (int cell = 0; cell < 16; cell++) {
        if (bleeding >> cell & 1U) {
            json_array_append_new(balancing, json_integer(cell + 1));
        }
    }
    set_integer(record, "cycles", take_be(&bytes, 2));
    set_integer(record, "charging_s", take_be(&bytes, 4));
    set_integer(record, "discharging_s", take_be(&bytes, 4));
    set_integer(record, "running_s", take_be(&bytes, 4));
    json_t *cells = set_array(record, "cells_mv");

    for (uint32_t left = take_be(&bytes, 1); left > 0; left--) {
        json_array_append_new(cells, json_integer(take_be(&bytes, 2)));
    }
    return true;
}

bool describe_fault(const uint8_t *bytes, size_t size, json_t *record)
{
    struct boosted_text meaning;

    if (size < FAULT_BYTES) {
        return false;
    }
    const struct boosted_fault_event event = {load_be(bytes, 4), bytes[4], bytes[5],
                                              (int32_t)load_be(bytes + 6, 4)};

    if (event.fault < FAULT_COUNT) {
        fault_describe(&event, &meaning);
    } else {
        boosted_text_start(&meaning, "a newer boostedctl can say what this is");
    }
    set_text(record, "kind", "fault");
    set_time(record, event.time_s);
    if (event.time_s < MIN_UNIX_TIME_S) {
        set_integer(record, "uptime_s", event.time_s);
    }
    json_object_set_new(record, "fault", fault_name(event.fault));
    set_integer(record, "where", event.where);
    set_integer(record, "value", event.value);
    set_text(record, "text", meaning.chars);
    return true;
}

static void print_time(json_t *record)
{
    const time_t unix_s = (time_t)json_integer_value(json_object_get(record, "time"));
    struct tm local;
    char text[40] = "";

    if (unix_s == 0 || !localtime_r(&unix_s, &local) ||
        strftime(text, sizeof text, "%F %T", &local) == 0) {
        append(text, sizeof text, "power-up + %.0f s", number_in(record, "uptime_s"));
    }
    printf("%-19s", text);
}

static void print_list(const char *before, json_t *record, const char *key, const char *after)
{
    json_t *list = json_object_get(record, key);

    if (json_array_size(list) == 0) {
        return;
    }
    fputs(before, stdout);
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *item = json_array_get(list, i);

        if (json_is_string(item)) {
            printf(" %s", json_string_value(item));
        } else {
            printf(" %.*f", json_is_real(item) ? 1 : 0, json_number_value(item));
        }
    }
    fputs(after, stdout);
}

static void print_span(json_t *list, int decimals, const char *unit)
{
    double min = json_number_value(json_array_get(list, 0));
    double max = min;

    for (size_t i = 1; i < json_array_size(list); i++) {
        const double value = json_number_value(json_array_get(list, i));

        min = value < min ? value : min;
        max = value > max ? value : max;
    }
    printf("  %.*f to %.*f %s", decimals, min, decimals, max, unit);
}

void print_record_line(json_t *record)
{
    print_time(record);
    if (strcmp(text_in(record, "kind"), "fault") == 0) {
        printf("  FAULT %s: %s\n", text_in(record, "fault"), text_in(record, "text"));
        return;
    }
    printf("  %-11s %3.0f %%  %5.2f V  %6.2f A", text_in(record, "state"), number_in(record, "soc"),
           number_in(record, "pack_mv") / 1000, number_in(record, "current_ma") / 1000);
    print_span(json_object_get(record, "cells_mv"), 0, "mV");
    print_span(json_object_get(record, "temperatures_c"), 0, "C");
    print_list("  faults:", record, "faults", "");
    print_list("  latched:", record, "latched", "");
    putchar('\n');
}

void print_telemetry_page(json_t *record)
{
    fputs("Time         ", stdout);
    print_time(record);
    printf("\nState        %s%s%s\n", text_in(record, "state"),
           flag_in(record, "charger") ? ", with a charger" : "",
           flag_in(record, "limp") ? ", in limp mode" : "");
    printf("Switches     charge %s, discharge %s\n", flag_in(record, "charge_fet") ? "on" : "off",
           flag_in(record, "discharge_fet") ? "on" : "off");
    print_list("Faults      ", record, "faults", "\n");
    print_list("Latched     ", record, "latched", "\n");
    if (json_array_size(json_object_get(record, "cells_mv")) == 0) {
        puts("Pack         not measured yet");
        return;
    }
    printf("Pack         %.2f V, %.2f A\n", number_in(record, "pack_mv") / 1000,
           number_in(record, "current_ma") / 1000);
    printf("Charge       %.0f %%\n", number_in(record, "soc"));
    printf("Health       %.0f %%, %.0f mAh, %.0f cycles\n", number_in(record, "health"),
           number_in(record, "capacity_mah"), number_in(record, "cycles"));
    print_list("Cells       ", record, "cells_mv", " mV\n");
    print_list("Balancing   ", record, "balancing", "\n");
    print_list("Temperatures", record, "temperatures_c", " C\n");
    printf("Hours        %.1f running, %.1f charging, %.1f discharging\n",
           number_in(record, "running_s") / S_PER_H, number_in(record, "charging_s") / S_PER_H,
           number_in(record, "discharging_s") / S_PER_H);
}
