#include "lib/settings/value.h"

#include "lib/support/append.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const struct boosted_setting *schema_find(const struct boosted_schema *schema, const char *key)
{
    for (const struct boosted_setting *each = schema->settings; each && each->key; each++) {
        if (strcmp(each->key, key) == 0) {
            return each;
        }
    }
    return NULL;
}

const struct section *sections_find(const struct section *sections, size_t count, const char *key,
                                    const struct boosted_setting **setting, struct error *error)
{
    const char *separator = "";

    for (size_t i = 0; i < count && sections[i].schema; i++) {
        if ((*setting = schema_find(sections[i].schema, key))) {
            return &sections[i];
        }
    }
    error_set(error, "there is no key \"%.100s\" here; use one of", key);
    for (size_t i = 0; i < count && sections[i].schema; i++) {
        for (const struct boosted_setting *each = sections[i].schema->settings; each && each->key;
             each++) {
            append(error->text, sizeof error->text, "%s %s", separator, each->key);
            separator = ",";
        }
    }
    return NULL;
}

static int find_word(const char *const *words, const char *text)
{
    for (int i = 0; words[i]; i++) {
        if (strcasecmp(words[i], text) == 0) {
            return i;
        }
    }
    return -1;
}

static bool parse_flag(const char *text, bool *flag)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1", NULL};
    const int index = find_word(words, text);

    if (index >= 0) {
        *flag = index % 2 == 1;
    }
    return index >= 0;
}

static bool parse_number(const struct boosted_setting *setting, const char *text, int32_t *number)
{
    const bool negative = *text == '-';
    int places_left = setting->decimals;
    bool in_fraction = false;
    bool has_digits = false;
    int64_t value = 0;

    for (text += negative || *text == '+'; *text != '\0' && value <= UINT32_MAX; text++) {
        if (*text == '.' && !in_fraction) {
            in_fraction = true;
        } else if (!isdigit((unsigned char)*text) ||
                   (in_fraction && places_left == 0 && *text != '0')) {
            return false;
        } else if (!in_fraction || places_left > 0) {
            value = value * 10 + (*text - '0');
            places_left -= in_fraction;
            has_digits = true;
        }
    }
    for (; places_left > 0 && value <= UINT32_MAX; places_left--) {
        value *= 10;
    }
    value = negative ? -value : value;
    if (!has_digits || value < setting->min || value > setting->max) {
        return false;
    }
    *number = (int32_t)value;
    return true;
}

/* Takes "1 2 3", and also the commas, brackets and quotes of a JSON array. */
static bool parse_list(const struct boosted_setting *setting, const char *text,
                       struct boosted_list *list)
{
    static const char between[] = " \t,[]\"";
    struct boosted_list parsed = {0};

    while (*(text += strspn(text, between)) != '\0') {
        const size_t length = strcspn(text, between);
        char word[24] = "";

        append(word, sizeof word, "%.*s", (int)length, text);
        if (parsed.count == BOOSTED_LIST_SIZE || length >= sizeof word ||
            !parse_number(setting, word, &parsed.items[parsed.count++])) {
            return false;
        }
        text += length;
    }
    if (parsed.count > 0) {
        *list = parsed;
    }
    return parsed.count > 0;
}

static uint32_t largest_serial(const struct boosted_setting *setting)
{
    return setting->max > 0 ? (uint32_t)setting->max : UINT32_MAX;
}

static bool parse_serial(const struct boosted_setting *setting, const char *text, uint32_t *serial)
{
    char *end;

    errno = 0;
    const unsigned long long value = strtoull(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);
    if (!isdigit((unsigned char)*text) || *end != '\0' || errno != 0 ||
        value > largest_serial(setting)) {
        return false;
    }
    *serial = (uint32_t)value;
    return true;
}

static bool parse_version(const char *text, uint8_t version[3])
{
    uint8_t parts[3];

    for (size_t i = 0; i < sizeof parts; i++) {
        char *end;
        const unsigned long part = strtoul(text, &end, 10);

        if (!isdigit((unsigned char)*text) || part > UINT8_MAX || *end != (i < 2 ? '.' : '\0')) {
            return false;
        }
        parts[i] = (uint8_t)part;
        text = end + 1;
    }
    memcpy(version, parts, sizeof parts);
    return true;
}

static void append_number(char buffer[VALUE_TEXT_SIZE], int32_t number, uint8_t decimals)
{
    double one = 1;

    while (decimals-- > 0) {
        one *= 10;
    }
    append(buffer, VALUE_TEXT_SIZE, "%.10g", number / one);
}

static void append_choices(char buffer[VALUE_TEXT_SIZE], const char *const *choices,
                           const char *between, const char *before_last)
{
    for (size_t i = 0; choices[i]; i++) {
        append(buffer, VALUE_TEXT_SIZE, "%s%s",
               i == 0           ? ""
               : choices[i + 1] ? between
                                : before_last,
               choices[i]);
    }
}

static const char *advise_numbers(const struct boosted_setting *setting,
                                  char advice[VALUE_TEXT_SIZE])
{
    const bool is_list = setting->kind == BOOSTED_SETTING_LIST;

    append(advice, VALUE_TEXT_SIZE, "use %s %snumber%s from ", is_list ? "up to 15" : "a",
           setting->decimals ? "" : "whole ", is_list ? "s" : "");
    append_number(advice, setting->min, setting->decimals);
    append(advice, VALUE_TEXT_SIZE, " to ");
    append_number(advice, setting->max, setting->decimals);
    if (setting->decimals > 0) {
        append(advice, VALUE_TEXT_SIZE, ", with at most %u decimals", setting->decimals);
    }
    append(advice, VALUE_TEXT_SIZE, "%s", is_list ? ", with spaces between" : "");
    return advice;
}

/* Returns NULL, or what would work: in @p advice or static. */
static const char *store(const struct boosted_setting *setting, const char *text, void *member,
                         char advice[VALUE_TEXT_SIZE])
{
    const char *objection;
    int index;

    switch (setting->kind) {
    case BOOSTED_SETTING_FLAG:
        return parse_flag(text, member) ? NULL : "use true or false";
    case BOOSTED_SETTING_NUMBER:
        return parse_number(setting, text, member) ? NULL : advise_numbers(setting, advice);
    case BOOSTED_SETTING_LIST:
        return parse_list(setting, text, member) ? NULL : advise_numbers(setting, advice);
    case BOOSTED_SETTING_SERIAL:
        if (parse_serial(setting, text, member)) {
            return NULL;
        }
        append(advice, VALUE_TEXT_SIZE, "use a number up to 0x%" PRIX32 ", in decimal or after 0x",
               largest_serial(setting));
        return advice;
    case BOOSTED_SETTING_CHOICE:
        if ((index = find_word(setting->choices, text)) >= 0) {
            *(uint8_t *)member = (uint8_t)index;
            return NULL;
        }
        append(advice, VALUE_TEXT_SIZE, "use ");
        append_choices(advice, setting->choices, ", ", " or ");
        return advice;
    case BOOSTED_SETTING_VERSION:
        return parse_version(text, member) ? NULL
                                           : "use three numbers up to 255, such as \"2.5.1\"";
    default:
        objection = setting->check ? setting->check(text) : *text ? NULL : "it may not be empty";
        if (!objection) {
            *(const char **)member = text;
        }
        return objection;
    }
}

bool value_parse(const struct boosted_setting *setting, const char *text, void *values,
                 struct error *error)
{
    char buffer[VALUE_TEXT_SIZE] = "";
    const char *advice = store(setting, text, (char *)values + setting->offset, buffer);

    return !advice || FAIL(error, "%s is \"%.200s\"; %s", setting->key, text, advice);
}

const char *value_spell(const struct boosted_setting *setting, const void *values,
                        char buffer[VALUE_TEXT_SIZE])
{
    const void *member = (const char *)values + setting->offset;
    const uint8_t *bytes = member;
    const struct boosted_list *list = member;

    buffer[0] = '\0';
    switch (setting->kind) {
    case BOOSTED_SETTING_FLAG:
        return *(const bool *)member ? "true" : "false";
    case BOOSTED_SETTING_NUMBER:
        /* A default outside the range stands for "not set". */
        if (*(const int32_t *)member >= setting->min && *(const int32_t *)member <= setting->max) {
            append_number(buffer, *(const int32_t *)member, setting->decimals);
        }
        return buffer;
    case BOOSTED_SETTING_LIST:
        for (uint8_t i = 0; i < list->count; i++) {
            append(buffer, VALUE_TEXT_SIZE, "%s", i > 0 ? " " : "");
            append_number(buffer, list->items[i], setting->decimals);
        }
        return buffer;
    case BOOSTED_SETTING_SERIAL:
        append(buffer, VALUE_TEXT_SIZE, "0x%0*" PRIX32, setting->max > 0 ? 4 : 8,
               *(const uint32_t *)member);
        return buffer;
    case BOOSTED_SETTING_CHOICE:
        return setting->choices[bytes[0]];
    case BOOSTED_SETTING_VERSION:
        append(buffer, VALUE_TEXT_SIZE, "%u.%u.%u", bytes[0], bytes[1], bytes[2]);
        return buffer;
    default:
        return *(const char *const *)member ? *(const char *const *)member : "";
    }
}

void value_spell_range(const struct boosted_setting *setting, char buffer[VALUE_TEXT_SIZE])
{
    static const char *const placeholders[] = {
        [BOOSTED_SETTING_FLAG] = "true|false", [BOOSTED_SETTING_SERIAL] = "NUMBER",
        [BOOSTED_SETTING_VERSION] = "X.Y.Z",   [BOOSTED_SETTING_TEXT] = "TEXT",
        [BOOSTED_SETTING_LIST] = "LIST",
    };

    buffer[0] = '\0';
    if (setting->kind == BOOSTED_SETTING_NUMBER) {
        append_number(buffer, setting->min, setting->decimals);
        append(buffer, VALUE_TEXT_SIZE, "..");
        append_number(buffer, setting->max, setting->decimals);
    } else if (setting->kind == BOOSTED_SETTING_CHOICE) {
        append_choices(buffer, setting->choices, "|", "|");
    } else {
        append(buffer, VALUE_TEXT_SIZE, "%s", placeholders[setting->kind]);
    }
}
