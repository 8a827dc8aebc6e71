/* top: asks the daemon for its status four times a second, and keeps a history of one pack. */
#include "boostedctl/command.h"
#include "boostedctl/daemon/client.h"
#include "boostedctl/daemon/top_view.h"
#include "boostedctl/terminal.h"
#include "lib/support/clock.h"

#include <langinfo.h>
#include <string.h>

#define REFRESH_MS 250

struct top {
    struct top_model model;
    size_t chosen; /* among the batteries */
    int64_t next_sample_ns;
};

static enum exit_status fetch(struct top_model *model, const char *socket, struct error *error)
{
    json_t *status = NULL;
    json_t *events = NULL;
    enum exit_status result =
        ask_daemon(socket, json_pack("{s:s}", "command", "status"), &status, error);

    if (result == EXIT_DONE && (result = ask_daemon(socket, json_pack("{s:s}", "command", "events"),
                                                    &events, error)) == EXIT_DONE) {
        json_decref(model->status);
        json_decref(model->events);
        model->status = json_incref(status);
        model->events = json_incref(json_object_get(events, "events"));
    }
    json_decref(status);
    json_decref(events);
    model->fetch_error = result == EXIT_DONE ? NULL : error->text;
    return result;
}

static bool has_emulator(json_t *status, json_t *bus)
{
    json_t *profile;
    size_t index;

    json_array_foreach (json_object_get(status, "profiles"), index, profile) {
        if (json_object_get(profile, "pack") &&
            strcmp(text_in(profile, "bus"), text_in(bus, "name")) == 0) {
            return true;
        }
    }
    return false;
}

/* Real batteries on a bus come first in the order, and then the profiles that have a pack. */
static bool choose_battery(struct top_model *model, size_t wanted)
{
    json_t *buses = json_object_get(model->status, "buses");
    json_t *part;
    size_t index;

    model->emulator = model->bus = NULL;
    json_array_foreach (buses, index, part) {
        if (json_object_get(part, "battery") && !has_emulator(model->status, part) &&
            wanted-- == 0) {
            model->bus = part;
            return true;
        }
    }
    json_array_foreach (json_object_get(model->status, "profiles"), index, part) {
        model->emulator = json_object_get(part, "pack") && wanted-- == 0 ? part : model->emulator;
    }
    json_array_foreach (buses, index, part) {
        model->bus =
            strcmp(text_in(part, "name"), text_in(model->emulator, "bus")) == 0 ? part : model->bus;
    }
    return model->emulator != NULL;
}

static void sample(struct top *top)
{
    struct top_model *model = &top->model;

    if (!choose_battery(model, top->chosen)) {
        top->chosen = 0;
        choose_battery(model, 0);
    }
    json_t *pack = model->emulator ? json_object_get(model->emulator, "pack")
                                   : json_object_get(model->bus, "battery");
    const double values[TOP_MEASURE_COUNT] = {number_in(pack, "soc"),
                                              number_in(pack, "current_ma") / 1000,
                                              number_in(pack, "lowest_cell_mv")};
    if (model->fetch_error || flag_in(pack, "silent") || !json_object_get(pack, "soc") ||
        monotonic_ns() < top->next_sample_ns) {
        return;
    }
    top->next_sample_ns = (monotonic_ns() / NS_PER_S + 1) * NS_PER_S;
    for (int measure = 0; measure < TOP_MEASURE_COUNT; measure++) {
        double *history = model->history[measure];

        memmove(history, history + 1, (TOP_HISTORY_SECONDS - 1) * sizeof *history);
        history[TOP_HISTORY_SECONDS - 1] = values[measure];
    }
    model->history_count += model->history_count < TOP_HISTORY_SECONDS;
}

static void watch(struct top *top, const char *socket, struct error *error)
{
    for (int key = 0; key != 'q' && key != 'Q' && terminal_is_attached(); key = getch()) {
        if (key == '\t') {
            top->chosen++;
            top->model.history_count = 0;
        }
        fetch(&top->model, socket, error);
        sample(top);
        top_draw(&top->model);
    }
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    struct top top = {0};

    if (!terminal_is_attached()) {
        return MISUSED(error, "top needs a terminal; use `ssh -t`, or `boostedctl status`");
    }
    enum exit_status result = fetch(&top.model, invocation->socket, error);
    if (result != EXIT_DONE) {
        return result;
    }
    SCREEN *screen = terminal_open(REFRESH_MS, error);
    if (screen) {
        top.model.unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
        watch(&top, invocation->socket, error);
        terminal_close(screen);
    } else {
        result = EXIT_FAILED;
    }
    json_decref(top.model.status);
    json_decref(top.model.events);
    return result;
}

const struct command top_command = {
    .name = "top",
    .operands = "",
    .summary = "watch the daemon, live",
    .example = "top",
    .run = run,
};
