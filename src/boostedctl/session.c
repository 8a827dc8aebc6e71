#include "boostedctl/session.h"

#include "lib/support/log.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)events;
    ((struct session *)watcher->data)->interrupted = true;
    ev_break(loop, EVBREAK_ALL);
}

bool session_open(struct session *session, struct error *error)
{
    if (!(session->loop = ev_default_loop(0))) {
        return FAIL(error, "cannot create the event loop");
    }
    ev_signal_init(&session->interrupt, on_signal, SIGINT);
    ev_signal_init(&session->terminate, on_signal, SIGTERM);
    session->interrupt.data = session->terminate.data = session;
    ev_signal_start(session->loop, &session->interrupt);
    ev_signal_start(session->loop, &session->terminate);
    return true;
}

struct bus *session_bus(struct session *session, const char *name, struct error *error)
{
    const struct bus_config config = {.name = name, .restart_ms = BUS_RESTART_UNSET};

    for (size_t i = 0; i < session->bus_count; i++) {
        if (strcmp(bus_name(session->buses[i]), name) == 0) {
            return session->buses[i];
        }
    }
    if (bus_check_name(name)) {
        error_set(error, "\"%s\" is no bus; %s", name, bus_check_name(name));
        return NULL;
    }
    if (bus_name_is_simulated(name)) {
        log_warning(name, "a sim bus exists only inside one program, so no daemon shares this one");
    }
    log_set_level(BOOSTED_LOG_WARNING); /* a command need not announce that the link is up */
    struct bus *bus = bus_open(session->loop, &config, error);
    log_set_level(BOOSTED_LOG_INFO);
    if (bus) {
        session->buses[session->bus_count++] = bus;
    }
    return bus;
}

bool session_confirm(struct session *session)
{
    char answer[16] = "";

    /* The loop does not run during fgets(), so let a signal end the program at once. */
    ev_signal_stop(session->loop, &session->interrupt);
    ev_signal_stop(session->loop, &session->terminate);
    const bool answered = fgets(answer, sizeof answer, stdin) != NULL;
    ev_signal_start(session->loop, &session->interrupt);
    ev_signal_start(session->loop, &session->terminate);
    fputs(answered ? "" : "\n", stderr);
    answer[strcspn(answer, " \r\n")] = '\0';
    return strcasecmp(answer, "yes") == 0 || strcasecmp(answer, "y") == 0;
}

void session_close(struct session *session)
{
    while (session->bus_count > 0) {
        bus_close(session->buses[--session->bus_count]);
    }
    if (session->loop) {
        ev_signal_stop(session->loop, &session->interrupt);
        ev_signal_stop(session->loop, &session->terminate);
        ev_loop_destroy(session->loop);
    }
}
