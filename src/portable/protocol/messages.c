#include "boosted/messages.h"

#include <stddef.h>

#define C BOOSTED_SEEN_IN_CAPTURE
#define T BOOSTED_SEEN_IN_TABLES
#define R BOOSTED_SEEN_RIDDEN
#define I BOOSTED_EARLY_INFERRED

#define AT(label, first_byte, bytes, kind) \
    .name = (label), .offset = (first_byte), .size = (bytes), .type = BOOSTED_FIELD_##kind
#define ROW(label, node, length, seen) \
    .name = (label), .sender = BOOSTED_NODE_##node, .len = (length), .evidence = (seen)
#define FIELDS(array) .fields = (array), .field_count = sizeof(array) / sizeof((array)[0])

/* clang-format off */
static const struct boosted_choice no_yes[] = {{0, "no"}, {1, "yes"}, {0, NULL}};
/* One source gives 1, and two give 0E. */
static const struct boosted_choice acknowledgements[] = {
    {0, "no"}, {0x0E, "yes"}, {1, "yes"}, {0, NULL}};
static const struct boosted_choice power_states[] = {
    {BOOSTED_POWER_ON, "on"}, {BOOSTED_POWER_OFF_BY_ESC, "esc_ordered_off"},
    {BOOSTED_POWER_OFF_BY_CHARGER, "charger_unplugged"},
    {BOOSTED_POWER_OFF_BY_BUTTON, "button_held"}, {0, NULL}};
static const struct boosted_choice charge_states[] = {
    {0, "not_ready"}, {BOOSTED_CHARGE_WAS_CHARGING, "was_charging"},
    {BOOSTED_CHARGE_NORMAL, "normal"}, {BOOSTED_CHARGE_ERROR, "error"}, {0, NULL}};
static const struct boosted_choice weekdays[] = {
    {0, "sunday"}, {1, "monday"}, {2, "tuesday"}, {3, "wednesday"}, {4, "thursday"},
    {5, "friday"}, {6, "saturday"}, {0, NULL}};
static const struct boosted_choice xrb_codes[] = {
    {BOOSTED_XRB_CHARGING, "charging"}, {BOOSTED_XRB_SHUTTING_DOWN, "shutting_down"},
    {BOOSTED_XRB_DOWN, "down"}, {BOOSTED_XRB_UP, "up"},
    {BOOSTED_XRB_ONE_PRESS, "1_press"}, {BOOSTED_XRB_ONE_PRESS + 1, "2_presses"},
    {BOOSTED_XRB_ONE_PRESS + 2, "3_presses"}, {BOOSTED_XRB_ONE_PRESS + 3, "4_presses"},
    {BOOSTED_XRB_FIVE_PRESSES, "5_presses"},
    {BOOSTED_XRB_HELD_200_MS, "held_200ms"}, {BOOSTED_XRB_HELD_500_MS, "held_500ms"},
    {BOOSTED_XRB_HELD_1_S, "held_1s"}, {BOOSTED_XRB_HELD_2_S, "held_2s"},
    {BOOSTED_XRB_WAS_HELD_500_MS, "was_held_500ms"}, {BOOSTED_XRB_WAS_HELD_1_S, "was_held_1s"},
    {BOOSTED_XRB_WAS_HELD_2_S, "was_held_2s"}, {0, NULL}};
static const struct boosted_choice srb_codes[] = {
    {BOOSTED_SRB_ONE_PRESS, "1_press"}, {BOOSTED_SRB_ONE_PRESS + 1, "2_presses"},
    {BOOSTED_SRB_ONE_PRESS + 2, "3_presses"}, {BOOSTED_SRB_ONE_PRESS + 3, "4_presses"},
    {BOOSTED_SRB_FIVE_PRESSES, "5_presses"}, {BOOSTED_SRB_DOWN, "down"},
    {BOOSTED_SRB_HELD_UNDER_1_S, "held_under_1s"}, {BOOSTED_SRB_HELD_UNDER_2_S, "held_under_2s"},
    {BOOSTED_SRB_HELD_LONGER, "held_longer"},
    {BOOSTED_SRB_WAS_HELD_UNDER_1500_MS, "was_held_under_1500ms"},
    {BOOSTED_SRB_WAS_HELD_UNDER_2_S, "was_held_under_2s"},
    {BOOSTED_SRB_WAS_HELD_LONGER, "was_held_longer"}, {0, NULL}};
static const struct boosted_choice early_requests[] = {
    {BOOSTED_EARLY_NO_REQUEST, "none"}, {BOOSTED_EARLY_START_PAIRING, "pairing"}, {0, NULL}};
static const struct boosted_choice pairing_states[] = {
    {BOOSTED_NOT_PAIRING, "not_pairing"}, {BOOSTED_PAIRING, "pairing"}, {0, NULL}};
static const struct boosted_choice modes[] = {
    {BOOSTED_MODE_BEGINNER, "beginner"}, {BOOSTED_MODE_ECO, "eco"}, {BOOSTED_MODE_EXPERT, "expert"},
    {BOOSTED_MODE_PRO, "pro"}, {BOOSTED_MODE_HYPER, "hyper"},
    {BOOSTED_MODE_DISENGAGED, "disengaged"}, {BOOSTED_MODE_SHUTTING_DOWN, "shutting_down"},
    {BOOSTED_MODE_PAIRING, "pairing"}, {BOOSTED_MODE_LEFT_PAIRING, "left_pairing"}, {0, NULL}};
static const struct boosted_choice orders[] = {
    {BOOSTED_ORDER_STAY_ON, "stay_on"}, {BOOSTED_ORDER_POWER_OFF, "power_off"},
    {BOOSTED_ORDER_IDLE_POWER_OFF, "idle_power_off"}, {0, NULL}};
static const struct boosted_choice colours[] = {
    {BOOSTED_COLOUR_GREEN, "green"}, {BOOSTED_COLOUR_BREATHING_BLUE, "breathing_blue"},
    {BOOSTED_COLOUR_BLUE, "blue"}, {0, NULL}};
static const struct boosted_choice lights[] = {
    {BOOSTED_HEADLIGHT, "head"}, {BOOSTED_TAIL_LIGHT, "tail"}, {0, NULL}};
static const struct boosted_choice light_actions[] = {
    {BOOSTED_LIGHT_ON, "on"}, {BOOSTED_LIGHT_OFF, "off"}, {BOOSTED_LIGHT_BLINK, "blink"},
    {BOOSTED_LIGHT_STOP_BLINKING, "stop_blinking"}, {BOOSTED_LIGHT_BEFORE_OFF, "before_off"},
    {0, NULL}};

/* Each list is in the order of its enumerators in messages.h. */
static const struct boosted_field battery_version[] = {
    {AT("version", 0, 3, VERSION)},
    {AT("build", 3, 5, TEXT)}};
static const struct boosted_field battery_serial[] = {
    {AT("serial", 0, 4, HEX)},
    {AT("unknown", 4, 4, HEX)}};
static const struct boosted_field battery_design[] = {
    {AT("cell_max", 0, 2, UNSIGNED), .unit = "mV", .inferred = true},
    {AT("cell_min", 2, 2, UNSIGNED), .unit = "mV", .inferred = true},
    {AT("cells", 4, 1, UNSIGNED), .inferred = true}};
static const struct boosted_field battery_ping[] = {
    {AT("battery_code", 2, 2, UNSIGNED)}};
static const struct boosted_field power_limits[] = {
    {AT("discharge", 1, 4, UNSIGNED), .unit = "mW", .inferred = true},
    {AT("braking", 5, 4, UNSIGNED), .unit = "mW", .inferred = true}};
static const struct boosted_field voltages[] = {
    {AT("lowest_cell", 0, 2, UNSIGNED), .unit = "mV"},
    {AT("highest_cell", 2, 2, UNSIGNED), .unit = "mV"},
    {AT("pack", 4, 4, UNSIGNED), .unit = "mV"}};
static const struct boosted_field current_limits[] = {
    {AT("discharge", 0, 4, UNSIGNED), .unit = "mA", .inferred = true},
    {AT("braking", 4, 4, UNSIGNED), .unit = "mA", .inferred = true}};
static const struct boosted_field power_state[] = {
    {AT("charger", 0, 1, UNSIGNED), .choices = no_yes},
    {AT("timer", 2, 2, UNSIGNED), .unit = "ms"},
    {AT("state", 4, 1, UNSIGNED), .choices = power_states},
    {AT("tick", 6, 1, UNSIGNED), .unit = "ms"}};
static const struct boosted_field current[] = {
    {AT("mean", 0, 4, SIGNED), .unit = "mA"},
    {AT("present", 4, 4, SIGNED), .unit = "mA"}};
static const struct boosted_field charge[] = {
    {AT("remaining", 0, 2, UNSIGNED), .unit = "mAh"},
    {AT("full", 2, 2, UNSIGNED), .unit = "mAh"},
    {AT("soc", 4, 1, UNSIGNED), .unit = "%"},
    {AT("state", 6, 1, UNSIGNED), .choices = charge_states}};
static const struct boosted_field calendar[] = {
    {AT("year", 6, 1, UNSIGNED), .bias = 2000},
    {AT("month", 5, 1, UNSIGNED)},
    {AT("day", 3, 1, UNSIGNED)},
    {AT("hour", 2, 1, UNSIGNED)},
    {AT("minute", 1, 1, UNSIGNED)},
    {AT("second", 0, 1, UNSIGNED)},
    {AT("weekday", 4, 1, UNSIGNED), .choices = weekdays}};
static const struct boosted_field temperatures[] = {
    {AT("sensor1", 0, 2, SIGNED), .unit = "degC", .decimals = 2, .inferred = true},
    {AT("sensor2", 2, 2, SIGNED), .unit = "degC", .decimals = 2, .inferred = true},
    {AT("sensor3", 4, 2, SIGNED), .unit = "degC", .decimals = 2, .inferred = true},
    {AT("sensor4", 6, 2, SIGNED), .unit = "degC", .decimals = 2, .inferred = true}};
static const struct boosted_field registration[] = {
    {AT("serial", 2, 4, HEX)},
    {AT("unknown", 6, 4, HEX)},
    {AT("version", 10, 3, VERSION)},
    {AT("battery_code", 14, 2, UNSIGNED)}};
static const struct boosted_field xrb_button[] = {
    {AT("code", 1, 1, UNSIGNED), .choices = xrb_codes}};
static const struct boosted_field srb_button[] = {
    {AT("code", 0, 1, UNSIGNED), .choices = srb_codes},
    {AT("pairing_acknowledged", 1, 1, UNSIGNED), .choices = acknowledgements}};
static const struct boosted_field early_button[] = {
    {AT("presses", 0, 1, UNSIGNED)},
    {AT("request", 1, 1, UNSIGNED), .choices = early_requests}};
static const struct boosted_field srb_report[] = {
    {AT("unknown", 0, 4, SIGNED)},
    {AT("major", 14, 1, UNSIGNED)},
    {AT("minor", 15, 1, UNSIGNED)},
    {AT("patch", 8, 1, UNSIGNED)},
    {AT("serial", 9, 5, BYTES)}};
static const struct boosted_field pairing_state[] = {
    {AT("state", 0, 2, UNSIGNED), .choices = pairing_states}};
static const struct boosted_field esc_version[] = {
    {AT("version", 0, 3, VERSION)},
    {AT("serial", 4, 4, HEX)}};
static const struct boosted_field ride_mode[] = {
    {AT("mode", 1, 1, UNSIGNED), .choices = modes},
    {AT("highest", 2, 1, UNSIGNED), .choices = modes}};
static const struct boosted_field esc_ping[] = {
    {AT("order", 0, 1, UNSIGNED), .choices = orders}};
static const struct boosted_field button_light[] = {
    {AT("duration", 0, 2, UNSIGNED), .unit = "ms", .inferred = true},
    {AT("colour", 4, 1, UNSIGNED), .choices = colours}};
static const struct boosted_field accessory_registration[] = {
    {AT("kind", 5, 1, UNSIGNED), .choices = lights},
    {AT("serial", 6, 2, HEX)}};
static const struct boosted_field light_command[] = {
    {AT("address", 0, 1, UNSIGNED)},
    {AT("action", 2, 1, UNSIGNED), .choices = light_actions},
    {AT("brightness", 3, 1, UNSIGNED)}};
static const struct boosted_field any_bytes[] = {
    {AT("bytes", 0, 0, BYTES)}};
static const struct boosted_field any_text[] = {
    {AT("text", 0, 0, TEXT)}};

const struct boosted_layout boosted_layouts[BOOSTED_KIND_COUNT] = {
    [BOOSTED_BATTERY_VERSION] = {ROW("battery_version", BATTERY, 8, C | T | R),
        .header = 0x33440, .early_id = 0x0B57ED00, FIELDS(battery_version)},
    [BOOSTED_BATTERY_SERIAL] = {ROW("battery_serial", BATTERY, 8, C | T | R),
        .header = 0x33441, .early_id = 0x0B57ED01, FIELDS(battery_serial)},
    [BOOSTED_BATTERY_DESIGN] = {ROW("battery_design", BATTERY, 8, C | T | R),
        .header = 0x33443, .period_ms = 250, .early_id = 0x0B57ED03, FIELDS(battery_design)},
    [BOOSTED_BATTERY_PING] = {ROW("battery_ping", BATTERY, 8, C | T | R),
        .header = 0x33442, .period_ms = 250, .early_id = 0x0B57ED02, .early_period_ms = 250,
        FIELDS(battery_ping)},
    [BOOSTED_REGISTRATION_REQUEST] = {ROW("registration_request", BATTERY, 7, C | T | R),
        .header = 0x33417, .has_selector = true, .blank = "\x00\x7D\x00\x64\x00\x64\x00"},
    [BOOSTED_STANDBY] = {ROW("standby", BATTERY, 2, C | T | R),
        .header = 0x33417, .has_selector = true, .blank = "\x01\x0A"},
    [BOOSTED_POWER_LIMITS] = {ROW("power_limits", BATTERY, 9, C | R),
        .header = 0x33417, .period_ms = 20, .has_selector = true, .blank = "\x02\0\0\0\0\0\0\0\0",
        FIELDS(power_limits)},
    [BOOSTED_VOLTAGES] = {ROW("voltages", BATTERY, 8, C | T | R),
        .header = 0x33445, .period_ms = 20, .early_id = 0x0B57ED10, .early_period_ms = 250,
        FIELDS(voltages)},
    [BOOSTED_CURRENT_LIMITS] = {ROW("current_limits", BATTERY, 8, C | T | R | I),
        .header = 0x33448, .period_ms = 20, .early_id = 0x0B57ED13, .early_period_ms = 250,
        FIELDS(current_limits)},
    [BOOSTED_POWER_STATE] = {ROW("power_state", BATTERY, 8, C | T | R | I),
        .header = 0x3344A, .period_ms = 100, .early_id = 0x0B57ED15, .early_period_ms = 100,
        FIELDS(power_state)},
    [BOOSTED_CURRENT] = {ROW("current", BATTERY, 8, C | T | R | I),
        .header = 0x33447, .period_ms = 250, .early_id = 0x0B57ED12, .early_period_ms = 250,
        FIELDS(current)},
    [BOOSTED_CHARGE] = {ROW("charge", BATTERY, 8, C | T | R),
        .header = 0x33449, .period_ms = 250, .early_id = 0x0B57ED14, .early_period_ms = 250,
        FIELDS(charge)},
    [BOOSTED_CLOCK] = {ROW("clock", BATTERY, 8, C | T | R | I),
        .header = 0x3344E, .period_ms = 1000, .early_id = 0x0B57EDC2, .early_period_ms = 1000,
        FIELDS(calendar)},
    [BOOSTED_TEMPERATURES] = {ROW("temperatures", BATTERY, 8, C | R | I),
        .header = 0x33446, .period_ms = 2000, .early_id = 0x0B57ED11, .early_period_ms = 2000,
        FIELDS(temperatures)},
    [BOOSTED_REGISTRATION] = {ROW("registration", BATTERY, 19, C | T),
        .header = 0x35415, .blank = "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x02",
        FIELDS(registration)},
    [BOOSTED_XRB_BUTTON] = {ROW("xrb_button", BATTERY, 3, C | T),
        .header = 0x3B41A, .blank = "\0\0\x04", FIELDS(xrb_button)},
    [BOOSTED_SRB_BUTTON] = {ROW("srb_button", BATTERY, 8, T),
        .header = 0x3344C, FIELDS(srb_button)},
    [BOOSTED_EARLY_BUTTON] = {ROW("early_button", BATTERY, 8, T),
        .early_id = 0x0B57EDC0, FIELDS(early_button)},
    [BOOSTED_SRB_REPORT] = {ROW("srb_report", BATTERY, 17, T),
        .header = 0x32402, .blank = "\0\0\0\0\x03\0\0\0\0\0\0\0\0\0\0\0\x02", FIELDS(srb_report)},
    [BOOSTED_PAIRING_STATE] = {ROW("pairing_state", ESC, 8, T),
        .header = 0x3434D, FIELDS(pairing_state)},
    [BOOSTED_ESC_UP] = {ROW("esc_up", ESC, 3, C | T),
        .header = 0x34316, .has_selector = true, .blank = "\x02\x06\x00"},
    [BOOSTED_ESC_VERSION] = {ROW("esc_version", ESC, 8, C | T),
        .header = 0x34344, .early_id = 0x0B57ED0F, .blank = "\0\0\0\x01\0\0\0\0",
        FIELDS(esc_version)},
    [BOOSTED_RIDE_MODE] = {ROW("ride_mode", ESC, 3, C | T),
        .header = 0x3B31A, FIELDS(ride_mode)},
    [BOOSTED_ESC_PING] = {ROW("esc_ping", ESC, 8, C | T),
        .header = 0x3434B, .period_ms = 100, .early_id = 0x0B57ED1F, .early_period_ms = 100,
        FIELDS(esc_ping)},
    [BOOSTED_REGISTRATION_CALL] = {ROW("registration_call", ESC, 3, C | T),
        .header = 0x34316, .has_selector = true, .blank = "\x01\x0C\x00"},
    [BOOSTED_BUTTON_LIGHT] = {ROW("button_light", ESC, 8, T),
        .early_id = 0x0B57EDC1, FIELDS(button_light)},
    [BOOSTED_ACCESSORY_REGISTRATION] = {ROW("accessory_registration", ACCESSORY, 8, C | T),
        .header = 0x33920, .blank = "\xFE\0\0\0\0\0\0\0", FIELDS(accessory_registration)},
    [BOOSTED_LIGHT_COMMAND] = {ROW("light_command", ESC, 8, C | T),
        .header = 0x39320, .has_selector = true, .selector_offset = 1,
        .blank = "\0\x04\0\0\0\0\0\0", FIELDS(light_command)},
    [BOOSTED_ACCESSORY_HEARTBEAT] = {ROW("accessory_heartbeat", ESC, 0, C | T),
        .header = 0x39320, .period_ms = 500, FIELDS(any_bytes)},
    [BOOSTED_CONSOLE_ROUTE] = {ROW("console_route", TOOL, 1, T),
        .header = 0x34609, .blank = "\x01"},
    [BOOSTED_CONSOLE_COMMAND] = {ROW("console_command", TOOL, 0, T),
        .header = 0x34611, FIELDS(any_text)},
    [BOOSTED_CONSOLE_OUTPUT] = {ROW("console_output", BATTERY, 0, T),
        .header = 0x32411, FIELDS(any_text)},
};
/* clang-format on */

const char *boosted_node_name(enum boosted_node node)
{
    static const char *const names[BOOSTED_NODE_COUNT] = {"battery", "esc", "accessory", "tool"};

    return names[node];
}

const char *boosted_choice_name(const struct boosted_field *field, uint32_t value)
{
    for (const struct boosted_choice *choice = field->choices; choice && choice->name; choice++) {
        if (choice->value == value) {
            return choice->name;
        }
    }
    return NULL;
}
