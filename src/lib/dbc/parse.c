/* The statements of a DBC file. Real files are sloppy, so a bad line costs only itself. */
#include "lib/dbc/tokens.h"
#include "lib/support/append.h"
#include "lib/support/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_WARNINGS 20
#define MAX_SIGNALS 8192                   /* of one message */
#define INDEPENDENT_SIGNALS_ID 0xC0000000U /* where Vector's editor keeps signals of no message */
#define NAME_SIZE (DBC_UTF8_GROWTH * DBC_MAX_NAME_BYTES + 16)

struct parser {
    struct dbc *dbc;
    const char *path;
    const char *at;
    unsigned line;
    unsigned warnings;
    bool out_of_memory;
    size_t first_message;        /* the index of this file's first */
    struct dbc_message *message; /* which the next signal belongs to */
    bool drops_signals;          /* with no warning, since their message is left out */
};

static void warn(struct parser *parser, const char *format, ...) PRINTF_LIKE(2);
static void warn(struct parser *parser, const char *format, ...)
{
    char text[256];
    va_list arguments;

    if (parser->warnings++ < MAX_WARNINGS) {
        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        log_warning(NULL, "%s:%u: %s", parser->path, parser->line, text);
    }
}

static void *allocate_in_dbc(struct parser *parser, size_t size)
{
    void *memory = dbc_allocate(parser->dbc, size);

    parser->out_of_memory |= !memory;
    return memory;
}

static const char *copy_text(struct parser *parser, struct dbc_span span)
{
    char *text =
        span.length > 0 ? allocate_in_dbc(parser, DBC_UTF8_GROWTH * span.length + 1) : NULL;

    if (text) {
        dbc_copy_as_utf8(text, span);
    }
    return text ? text : "";
}

static bool is_word(struct dbc_span span, const char *word)
{
    return span.length == strlen(word) && memcmp(span.start, word, span.length) == 0;
}

/* Many files leave the flag off a 29-bit identifier. */
static uint32_t with_extended_flag(uint64_t id)
{
    return (uint32_t)id | (id > BOOSTED_STANDARD_MAX_ID ? DBC_EXTENDED : 0);
}

static bool read_message(struct parser *parser)
{
    struct dbc_span name;
    struct dbc_span sender = {"", 0};
    uint64_t id;
    uint64_t len;

    parser->message = NULL;
    parser->drops_signals = true;
    if (!dbc_take_integer(&parser->at, &id) || !dbc_take_name(&parser->at, &name)) {
        return false;
    }
    if (id == INDEPENDENT_SIGNALS_ID || is_word(name, "VECTOR__INDEPENDENT_SIG_MSG")) {
        return true;
    }
    dbc_take_char(&parser->at, ':');
    if ((id & ~(uint64_t)DBC_EXTENDED) > BOOSTED_EXTENDED_MAX_ID ||
        !dbc_take_integer(&parser->at, &len) || len > BOOSTED_FD_MAX_LEN) {
        return false;
    }
    dbc_take_name(&parser->at, &sender);
    struct dbc_message *earlier = dbc_message_of(parser->dbc, with_extended_flag(id));
    struct dbc_message *message = allocate_in_dbc(parser, sizeof *message);
    if (message) {
        message->id = with_extended_flag(id);
        message->len = (uint8_t)len;
        message->name = copy_text(parser, name);
        message->sender = is_word(sender, "Vector__XXX") ? "" : copy_text(parser, sender);
        dbc_add_message(parser->dbc, message);
        parser->message = message;
    }
    if (message && earlier) {
        earlier->is_replaced = true;
        warn(parser, "%s replaces %s, which has the same identifier", message->name, earlier->name);
    }
    return true;
}

static bool add_range(struct parser *parser, const struct dbc_range **ranges, uint64_t min,
                      uint64_t max)
{
    struct dbc_range *range = allocate_in_dbc(parser, sizeof *range);

    if (range) {
        *range = (struct dbc_range){min, max, *ranges};
        *ranges = range;
    }
    return range != NULL;
}

/* M marks a multiplexer, m3 a signal for its value 3, and m3M both. A lone m is a mistyped M. */
static bool read_multiplexing(struct parser *parser, struct dbc_signal *signal)
{
    uint64_t value;

    if (dbc_take_char(&parser->at, 'm')) {
        signal->is_multiplexer = !dbc_take_integer(&parser->at, &value);
        if (!signal->is_multiplexer && !add_range(parser, &signal->mux_values, value, value)) {
            return false;
        }
    }
    signal->is_multiplexer |= dbc_take_char(&parser->at, 'M');
    return dbc_take_char(&parser->at, ':');
}

static bool read_bit_layout(const char **at, struct dbc_signal *signal)
{
    uint64_t start;
    uint64_t bits;
    uint64_t order;

    if (!dbc_take_integer(at, &start) || !dbc_take_char(at, '|') || !dbc_take_integer(at, &bits) ||
        !dbc_take_char(at, '@') || !dbc_take_integer(at, &order) || order > 1 || bits < 1 ||
        bits > 64) {
        return false;
    }
    signal->is_big_endian = order == 0;
    start ^= signal->is_big_endian ? 7 : 0;
    signal->first_bit = (uint16_t)start;
    signal->bits = (uint8_t)bits;
    signal->is_signed = dbc_take_char(at, '-');
    return (signal->is_signed || dbc_take_char(at, '+')) &&
           start <= UINT64_C(8) * BOOSTED_FD_MAX_LEN - bits;
}

/* Returns the first signal of that name at index @p from or later, or NULL. */
static struct dbc_signal *find_signal(const struct dbc_message *message, const char *name,
                                      size_t from)
{
    for (size_t i = from; i < message->signal_count; i++) {
        if (strcmp(message->signals[i].name, name) == 0) {
            return &message->signals[i];
        }
    }
    return NULL;
}

/* Two values of one frame must not share a name, or JSON would lose one. */
static void name_signal(struct parser *parser, struct dbc_signal *signal, struct dbc_span span)
{
    const struct dbc_message *message = parser->message;
    char name[NAME_SIZE];

    dbc_copy_as_utf8(name, span);
    for (const struct dbc_signal *twin = find_signal(message, name, 0); twin;
         twin = find_signal(message, name, (size_t)(twin - message->signals) + 1)) {
        if (!twin->mux_values || !signal->mux_values ||
            twin->mux_values->min == signal->mux_values->min) {
            append(name, sizeof name, "_line%u", parser->line);
            warn(parser, "%s has two signals named %s; this one is shown as %s", message->name,
                 twin->name, name);
            break;
        }
    }
    signal->name = copy_text(parser, (struct dbc_span){name, strlen(name)});
    signal->name_length = strlen(signal->name);
}

static bool read_signal(struct parser *parser)
{
    struct dbc_message *message = parser->message;
    struct dbc_signal signal = {.line = parser->line};
    struct dbc_span name;
    struct dbc_span unit = {"", 0};

    if (!message) {
        return parser->drops_signals;
    }
    if (message->signal_count == MAX_SIGNALS || !dbc_take_name(&parser->at, &name) ||
        !read_multiplexing(parser, &signal) || !read_bit_layout(&parser->at, &signal) ||
        !dbc_take_scale(&parser->at, &signal.scale)) {
        return false;
    }
    parser->at += strcspn(parser->at, "\"\n"); /* the limits, which many files get wrong */
    if (*parser->at == '"' && !dbc_take_text(&parser->at, false, &unit)) {
        warn(parser, "the unit has no closing quote, and is left out");
    }
    signal.unit = copy_text(parser, unit);
    name_signal(parser, &signal, name);
    if ((message->signal_count & (message->signal_count - 1)) == 0) { /* full at each power of 2 */
        struct dbc_signal *grown =
            reallocarray(message->signals, 2 * message->signal_count + 1, sizeof signal);

        if (!grown) {
            parser->out_of_memory = true;
            return true;
        }
        message->signals = grown;
    }
    signal.index = parser->dbc->signal_count++;
    message->signals[message->signal_count++] = signal;
    return true;
}

/* Reads a message's identifier and a signal's name. Warns if there is no such signal. */
static struct dbc_signal *read_signal_reference(struct parser *parser, struct dbc_message **message)
{
    char name[NAME_SIZE];
    struct dbc_span span;
    uint64_t id;

    if (!dbc_take_integer(&parser->at, &id) || id == INDEPENDENT_SIGNALS_ID) {
        return NULL; /* it is about an environment variable, or a signal that nobody sends */
    }
    dbc_copy_as_utf8(name, dbc_take_name(&parser->at, &span) ? span : (struct dbc_span){"", 0});
    *message = id <= UINT32_MAX ? dbc_message_of(parser->dbc, with_extended_flag(id)) : NULL;
    struct dbc_signal *signal = *message ? find_signal(*message, name, 0) : NULL;
    if (!signal) {
        warn(parser, "message %llu has no signal \"%s\"; the line is left out",
             (unsigned long long)id, name);
    }
    return signal;
}

static bool take_label(const char **at, uint64_t *raw, struct dbc_span *text)
{
    const char *next = *at + strspn(*at, " \t\n");

    if (!dbc_take_integer(&next, raw)) {
        return false;
    }
    next += strspn(next, " \t\n");
    if (!dbc_take_text(&next, false, text)) {
        return false;
    }
    *at = next;
    return true;
}

static int compare_labels(const void *left, const void *right)
{
    const struct dbc_label *a = left;
    const struct dbc_label *b = right;

    return (a->raw > b->raw) - (a->raw < b->raw);
}

static bool read_labels(struct parser *parser)
{
    struct dbc_message *message = NULL;
    struct dbc_signal *signal = read_signal_reference(parser, &message);
    struct dbc_span text;
    size_t count = 0;
    size_t longest = 0;
    uint64_t raw;

    for (const char *at = parser->at; take_label(&at, &raw, &text);) {
        count++;
    }
    struct dbc_label *labels = signal ? allocate_in_dbc(parser, count * sizeof *labels) : NULL;
    if (!labels) {
        return true;
    }
    for (size_t i = 0; i < count && take_label(&parser->at, &labels[i].raw, &text); i++) {
        labels[i].text = copy_text(parser, text);
        longest = strlen(labels[i].text) > longest ? strlen(labels[i].text) : longest;
    }
    qsort(labels, count, sizeof *labels, compare_labels);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) { /* one text for each value */
        kept -= kept > 0 && labels[kept - 1].raw == labels[i].raw;
        labels[kept++] = labels[i];
    }
    for (; signal;
         signal = find_signal(message, signal->name, (size_t)(signal - message->signals) + 1)) {
        signal->labels = labels;
        signal->label_count = kept;
        signal->longest_label = longest;
    }
    if (!strchr(";\n", parser->at[strspn(parser->at, " \t")])) {
        warn(parser, "the value table is unreadable after %zu entries", count);
    }
    return true;
}

static bool read_type(struct parser *parser)
{
    struct dbc_message *message = NULL;
    struct dbc_signal *signal = read_signal_reference(parser, &message);
    uint64_t type;

    if (!signal) {
        return true;
    }
    dbc_take_char(&parser->at, ':');
    if (!dbc_take_integer(&parser->at, &type) || type > 2 ||
        (type > 0 && signal->bits != 32 && signal->bits != 64)) {
        return false;
    }
    signal->is_float = type > 0;
    return true;
}

static bool read_extended_multiplexing(struct parser *parser)
{
    struct dbc_message *message = NULL;
    struct dbc_signal *signal = read_signal_reference(parser, &message);
    char name[NAME_SIZE];
    struct dbc_span span;
    uint64_t min;
    uint64_t max;

    if (!signal) {
        return true;
    }
    /* Adding another signal to the message could move the multiplexer in memory. */
    parser->message = NULL;
    parser->drops_signals = false;
    if (message->index < parser->first_message || !dbc_take_name(&parser->at, &span)) {
        return false;
    }
    dbc_copy_as_utf8(name, span);
    const struct dbc_signal *multiplexer = find_signal(message, name, 0);
    const struct dbc_range *mux_values =
        signal->multiplexer == multiplexer ? signal->mux_values : NULL;
    for (const struct dbc_signal *above = multiplexer; above; above = above->multiplexer) {
        if (above == signal) {
            return false;
        }
    }
    do {
        if (!multiplexer || !dbc_take_integer(&parser->at, &min) ||
            !dbc_take_char(&parser->at, '-') || !dbc_take_integer(&parser->at, &max) ||
            !add_range(parser, &mux_values, min, max)) {
            return false;
        }
    } while (dbc_take_char(&parser->at, ','));
    signal->multiplexer = multiplexer;
    signal->mux_values = mux_values;
    return true;
}

/* A comment may hold anything, even what looks like a message. */
static bool skip_quoted_text(struct parser *parser)
{
    const char *at = parser->at + strcspn(parser->at, "\"\n");
    struct dbc_span text;

    if (*at == '\n' && at[strspn(at, " \t\n")] == '"') {
        at += strspn(at, " \t\n");
    }
    if (*at != '"') {
        return true;
    }
    if (!dbc_take_text(&at, true, &text)) {
        return false;
    }
    if (memchr(text.start, '\n', text.length) && !strchr(";\n", at[strspn(at, " \t")])) {
        return false; /* that quote opens something else, so this text was never closed */
    }
    parser->at = at;
    return true;
}

/* A name of over 32 characters is truncated, and an attribute holds the full name. */
static bool read_attribute(struct parser *parser)
{
    struct dbc_message *message = NULL;
    struct dbc_signal *signal = NULL;
    struct dbc_span attribute;
    struct dbc_span name;
    uint64_t id;

    if (!dbc_take_text(&parser->at, false, &attribute) || !dbc_take_name(&parser->at, &name)) {
        return skip_quoted_text(parser);
    }
    if (is_word(attribute, "SystemSignalLongSymbol")) {
        signal = read_signal_reference(parser, &message);
    } else if (is_word(attribute, "SystemMessageLongSymbol") &&
               dbc_take_integer(&parser->at, &id)) {
        message = dbc_message_of(parser->dbc, with_extended_flag(id));
    }
    const char *at = parser->at;
    if (message && dbc_take_char(&at, '"') && dbc_take_name(&at, &name) && *at == '"') {
        if (signal) {
            signal->long_name = copy_text(parser, name);
        } else if (is_word(attribute, "SystemMessageLongSymbol")) {
            message->name = copy_text(parser, name);
        }
    }
    return skip_quoted_text(parser);
}

static const struct statement {
    const char *keyword;
    bool (*read)(struct parser *parser);
    const char *what;
} statements[] = {
    {"SG_", read_signal, "signal"},
    {"BO_", read_message, "message, with its signals,"},
    {"VAL_", read_labels, "value table"},
    {"SIG_VALTYPE_", read_type, "signal type"},
    {"SG_MUL_VAL_", read_extended_multiplexing, "multiplexing"},
    {"CM_", skip_quoted_text, "comment"},
    {"BA_", read_attribute, "attribute"},
};

static bool is_ignored_keyword(struct dbc_span word)
{
    return word.start[word.length - 1] == '_' || is_word(word, "VERSION") ||
           strncmp(word.start, "//", 2) == 0;
}

static void read_statement(struct parser *parser)
{
    struct dbc_span word;

    if (!dbc_take_name(&parser->at, &word)) {
        return;
    }
    if (!parser->message && strchr("\n", parser->at[strspn(parser->at, " \t")])) {
        return; /* the lists of keywords and of nodes have a word on each line */
    }
    for (const struct statement *each = statements; each < statements + COUNT_OF(statements);
         each++) {
        if (is_word(word, each->keyword)) {
            if (!each->read(parser)) {
                warn(parser, "this %s is unreadable or impossible, and is left out", each->what);
            }
            return;
        }
    }
    if (!is_ignored_keyword(word)) {
        warn(parser, "this is no DBC statement, and is left out");
    }
}

/* A multiplexed signal with no SG_MUL_VAL_ is selected by its message's main multiplexer. */
static void connect_multiplexers(struct parser *parser, struct dbc_message *message)
{
    const struct dbc_signal *main_multiplexer = NULL;

    for (size_t i = message->signal_count; i-- > 0;) {
        main_multiplexer = message->signals[i].is_multiplexer && !message->signals[i].mux_values
                               ? &message->signals[i]
                               : main_multiplexer;
    }
    for (size_t i = 0; i < message->signal_count; i++) {
        struct dbc_signal *signal = &message->signals[i];

        if (signal->mux_values && !signal->multiplexer) {
            signal->multiplexer = main_multiplexer;
            parser->line = signal->line;
            if (!main_multiplexer) {
                warn(parser, "%s has no multiplexer, and is left out", signal->name);
            }
        }
    }
}

static void use_long_names(struct dbc_message *message)
{
    for (size_t i = 0; i < message->signal_count; i++) {
        struct dbc_signal *signal = &message->signals[i];

        if (signal->long_name && !find_signal(message, signal->long_name, 0)) {
            signal->name = signal->long_name;
            signal->name_length = strlen(signal->name);
        }
    }
}

bool dbc_parse(struct dbc *dbc, const char *path, char *text, size_t size, struct error *error)
{
    struct parser parser = {dbc, path, text, .line = 1, .first_message = dbc->message_count};

    for (size_t i = 0; i < size; i++) {
        if (text[i] == '\r' || text[i] == '\0') {
            text[i] = text[i] == '\r' && text[i + 1] != '\n' ? '\n' : ' ';
        }
    }
    if (!strstr(text, "BO_ ") && !strstr(text, "BO_\t") && !strstr(text, "BU_") &&
        !strstr(text, "CM_ ")) {
        return FAIL(error, "%s is not a DBC file: it has no BO_ line", path);
    }
    parser.at += strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    while (*parser.at != '\0' && !parser.out_of_memory) {
        const char *start = parser.at;

        read_statement(&parser);
        if (!dbc_take_char(&parser.at, ';')) {
            parser.at += strcspn(parser.at, "\n");
            parser.at += *parser.at == '\n';
        }
        for (; start < parser.at; start++) {
            parser.line += *start == '\n';
        }
    }
    for (struct dbc_message *message = dbc->first; message; message = message->next) {
        if (message->index >= parser.first_message) {
            connect_multiplexers(&parser, message);
            use_long_names(message);
        }
    }
    if (parser.out_of_memory) {
        return FAIL(error, "%s does not fit in memory", path);
    }
    if (dbc->message_count == parser.first_message) {
        log_warning(NULL, "%s defines no message", path);
    } else if (parser.warnings > MAX_WARNINGS) {
        log_warning(NULL, "%s has %u more faults", path, parser.warnings - MAX_WARNINGS);
    }
    return true;
}
