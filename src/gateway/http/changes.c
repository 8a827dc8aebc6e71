#include "gateway/http/changes.h"

#include "lib/battery/verdict.h"
#include "lib/support/json.h"
#include "lib/support/log.h"

#include <microhttpd.h>
#include <string.h>

struct change {
    const char *leaf;
    bool (*make)(struct change_request *request, json_t *battery);
    bool needs_confirmation;
    bool is_action; /* the daemon sends to the bus for it */
};

static bool ask_daemon(struct change_request *request, json_t *battery, const char *command)
{
    if (flag_in(battery, "remote")) {
        return FAIL(&request->error, "another gateway hears this battery; use that gateway's page");
    }
    if (flag_in(battery, "silent")) {
        return FAIL(&request->error, "the battery is not heard; press its button");
    }
    return daemon_client_ask(request->parts->daemon,
                             json_pack("{s:s, s:s, s:O*}", "command", command, "bus",
                                       text_in(battery, "bus"), "serial",
                                       json_object_get(battery, "serial")),
                             request->done, request->context, &request->error);
}

static bool read_cells(struct change_request *request, json_t *battery)
{
    return ask_daemon(request, battery, "read_cells");
}

/* The daemon makes the checks. Only what it may have forgotten is checked here. */
static bool clear_lockout(struct change_request *request, json_t *battery)
{
    if (flag_in(battery, "remembered") || number_in(battery, "severity") == VERDICT_DO_NOT_CHARGE) {
        return FAIL(&request->error,
                    "it has locked again before, or must not be charged, so it may not be cleared");
    }
    return ask_daemon(request, battery, "clear_lockout");
}

static bool name(struct change_request *request, json_t *battery)
{
    const char *text = json_string_value(json_object_get(request->given, "name"));

    (void)battery;
    return text ? records_name(request->parts->records, request->id, text, &request->error)
                : FAIL(&request->error, "the body must be such as {\"name\":\"Spare\"}");
}

static bool forget(struct change_request *request, json_t *battery)
{
    (void)battery;
    return records_forget(request->parts->records, request->id, &request->error);
}

static bool dismiss(struct change_request *request, json_t *battery)
{
    (void)battery;
    return records_dismiss_dangers(request->parts->records, request->id, &request->error);
}

static bool test_alert(struct change_request *request, json_t *battery)
{
    (void)battery;
    return outbox_test(request->parts->outbox, &request->error);
}

const struct change change_test_alert = {NULL, test_alert};

static const struct change changes[] = {
    {"/read-cells", read_cells, .is_action = true},
    {"/clear-lockout", clear_lockout, .needs_confirmation = true, .is_action = true},
    {"/name", name},
    {"/forget", forget, .needs_confirmation = true},
    {"/dismiss", dismiss, .needs_confirmation = true},
};

const struct change *change_find(const char *leaf)
{
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        if (strcmp(changes[i].leaf, leaf) == 0) {
            return &changes[i];
        }
    }
    return NULL;
}

static unsigned refuse(struct change_request *request, unsigned status, const char *why)
{
    error_set(&request->error, "%s", why);
    return status;
}

unsigned change_make(const struct change *change, struct change_request *request)
{
    const struct gateway_options *options = request->parts->options;
    json_t *battery = batteries_find(request->parts->batteries, request->id);

    if (!options->token_file) {
        return refuse(request, MHD_HTTP_FORBIDDEN,
                      "a gateway that has no token changes nothing; give it a token_file");
    }
    if (change->is_action && !options->allow_actions) {
        return refuse(request, MHD_HTTP_FORBIDDEN,
                      "actions are off; the setting allow_actions turns them on");
    }
    if (!json_is_object(request->given)) {
        return refuse(request, MHD_HTTP_BAD_REQUEST, "the body must be a JSON object");
    }
    if (change->needs_confirmation && !flag_in(request->given, "confirm")) {
        return refuse(request, MHD_HTTP_BAD_REQUEST, "this needs {\"confirm\":true}");
    }
    if (change->leaf && !battery) {
        return refuse(request, MHD_HTTP_NOT_FOUND, "there is no such battery");
    }
    if (!change->make(request, battery)) {
        return MHD_HTTP_CONFLICT;
    }
    if (change->needs_confirmation) {
        log_info("http", "%s was asked for battery %s", change->leaf + 1, request->id);
    }
    return change->is_action ? MHD_HTTP_ACCEPTED : MHD_HTTP_OK;
}
