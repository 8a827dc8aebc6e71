#include "gateway/alerts/outbox.h"

#include "gateway/alerts/ntfy.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/escape.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <inttypes.h>
#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_WAITING 20
#define FIRST_RETRY_S 2
#define LAST_RETRY_S 120
#define LATE_S 120
#define TEST_TITLE "Boosted battery: test"

struct outbox {
    struct ev_loop *loop;
    struct records *records;
    struct ntfy *ntfy; /* NULL without an address */
    json_t *waiting;   /* the oldest first; the records own it */
    ev_timer retry;
    double retry_s;
    bool is_posting; /* the first that waits */
    uint64_t sent, lost;
    struct error trouble; /* of the last post */
};

bool outbox_check(const struct gateway_options *options, struct error *error)
{
    return !options->notify_url || ntfy_check(options->notify_url, error) ||
           group_locate_error(&options->given, "notify_url", error);
}

static void post_next(struct outbox *outbox)
{
    json_t *alert = json_array_get(outbox->waiting, 0);
    const double late_s = (double)wall_s() - number_in(alert, "time_s");
    struct ntfy_message message = {.priority = (int)fmin(fmax(number_in(alert, "priority"), 1), 5)};

    if (!alert || outbox->is_posting) {
        return;
    }
    escape_text(message.id, sizeof message.id, text_in(alert, "id"));
    escape_text(message.title, sizeof message.title, text_in(alert, "title"));
    escape_text(message.body, sizeof message.body, text_in(alert, "body"));
    if (late_s >= LATE_S) {
        append(message.body, sizeof message.body, " (This alert is %.0f minutes late.)",
               late_s / 60);
    }
    ev_timer_stop(outbox->loop, &outbox->retry);
    outbox->is_posting = true;
    ntfy_post(outbox->ntfy, &message);
}

static void on_posted(void *context, enum ntfy_result result, const char *why)
{
    struct outbox *outbox = context;

    outbox->is_posting = false;
    if (result == NTFY_REFUSED ||
        (result == NTFY_FAILED && strcmp(why, outbox->trouble.text) != 0)) {
        log_warning("alerts", "%s; %s", why,
                    result == NTFY_FAILED ? "will try again" : "the alert is lost");
    }
    error_set(&outbox->trouble, "%s", why);
    if (result == NTFY_FAILED) {
        outbox->retry_s = fmin(fmax(2 * outbox->retry_s, FIRST_RETRY_S), LAST_RETRY_S);
    } else {
        outbox->sent += result == NTFY_SENT;
        outbox->lost += result == NTFY_REFUSED;
        outbox->retry_s = 0;
        json_array_remove(outbox->waiting, 0);
        records_save(outbox->records);
    }
    ev_timer_set(&outbox->retry, outbox->retry_s, 0);
    ev_timer_start(outbox->loop, &outbox->retry);
}

static void on_retry(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop;
    (void)events;
    post_next(watcher->data);
}

void outbox_add(struct outbox *outbox, const char *title, const char *body, int priority)
{
    char id[sizeof "0123456789abcdef"];

    if (json_array_size(outbox->waiting) >= MAX_WAITING) {
        json_array_remove(outbox->waiting, 1); /* the first may be on its way */
        log_warning("alerts", "too many are waiting; %" PRIu64 " lost so far", ++outbox->lost);
    }
    json_t *alert = append_object(outbox->waiting);

    snprintf(id, sizeof id, "%08" PRIx32 "%08" PRIx32, randombytes_random(), randombytes_random());
    set_text(alert, "id", id);
    set_text(alert, "title", title);
    set_text(alert, "body", body);
    set_integer(alert, "priority", priority);
    set_integer(alert, "time_s", wall_s());
    records_save(outbox->records);
    post_next(outbox);
}

bool outbox_test(struct outbox *outbox, struct error *error)
{
    if (!outbox->ntfy) {
        return FAIL(error, "alerts are off; the setting notify_url turns them on");
    }
    outbox->trouble.text[0] = '\0';
    for (size_t i = 0; i < json_array_size(outbox->waiting); i++) {
        if (strcmp(text_in(json_array_get(outbox->waiting, i), "title"), TEST_TITLE) == 0) {
            post_next(outbox);
            return true;
        }
    }
    outbox_add(outbox, TEST_TITLE, "Alerts reach you. This one was sent from the battery's page.",
               3);
    return true;
}

bool outbox_is_used(const struct outbox *outbox)
{
    return outbox->ntfy != NULL;
}

void outbox_describe(const struct outbox *outbox, json_t *out)
{
    json_t *alerts = outbox->ntfy ? set_object(out, "alerts") : NULL;

    set_count(alerts, "sent", outbox->sent);
    set_count(alerts, "waiting", json_array_size(outbox->waiting));
    set_count(alerts, "lost", outbox->lost);
    if (outbox->trouble.text[0] != '\0') {
        set_text(alerts, "error", outbox->trouble.text);
    }
}

struct outbox *outbox_open(struct ev_loop *loop, const struct gateway_options *options,
                           struct records *records, struct error *error)
{
    struct outbox *outbox = allocate(sizeof *outbox, error);

    if (!outbox || !options->notify_url) {
        return outbox;
    }
    *outbox = (struct outbox){loop, records,
                              ntfy_open(loop, options->notify_url, on_posted, outbox, error)};
    if (!outbox->ntfy) {
        free(outbox);
        return NULL;
    }
    outbox->waiting = array_in(records_root(records), "unsent_alerts");
    ev_init(&outbox->retry, on_retry);
    outbox->retry.data = outbox;
    post_next(outbox);
    return outbox;
}

void outbox_close(struct outbox *outbox)
{
    if (outbox && outbox->ntfy) {
        ntfy_close(outbox->ntfy);
        ev_timer_stop(outbox->loop, &outbox->retry);
    }
    free(outbox);
}
