#include "boostedd/settings/option.h"

#include <string.h>

/* A filter has commas of its own, and never an equals sign. */
static bool continues_filter(const char *piece, const char *rest)
{
    const size_t length = strcspn(rest, ",");

    return strncmp(piece, "filter=", 7) == 0 && !memchr(rest, '=', length);
}

/* Cuts the next piece off @p rest, in place, and turns each \, in it into a comma. */
static char *take_piece(char **rest)
{
    char *const piece = *rest;
    char *in = piece;
    char *out = piece;

    while (*in != '\0' && (*in != ',' || continues_filter(piece, in + 1))) {
        in += in[0] == '\\' && in[1] == ',';
        *out++ = *in++;
    }
    *rest = *in == ',' ? in + 1 : NULL;
    *out = '\0';
    return piece;
}

bool settings_split_option(struct settings *settings, const char *flag, const char *first_key,
                           const char *text, struct group *group, struct error *error)
{
    char *rest = arena_printf(&settings->arena, error, "%s", text);

    group->count = 0;
    group->place =
        arena_printf(&settings->arena, error, "%s %.*s", flag, (int)strcspn(text, ","), text);
    if (!rest || !group->place) {
        return false;
    }
    while (rest) {
        char *piece = take_piece(&rest);
        char *equals = strchr(piece, '=');
        struct entry entry = {first_key, piece, group->place};

        if (equals) {
            *equals = '\0';
            entry = (struct entry){piece, equals + 1, group->place};
        } else if (group->count > 0) {
            return FAIL(error,
                        "%s: \"%.100s\" has no value; write key=value, and \\, for a comma in one",
                        group->place, piece);
        }
        if (!group_add(group, entry, error)) {
            return false;
        }
    }
    return true;
}
