#include "daemon/service.h"

#include "daemon/control.h"
#include "support/log.h"
#include "support/worker.h"

#include <signal.h>

struct service {
    struct daemon daemon;
    struct control *control;
    ev_signal terminate;
    ev_signal interrupt;
    ev_signal hangup;
    ev_timer deadline;
};

static void on_stop_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)watcher;
    (void)events;
    ev_break(loop, EVBREAK_ALL);
}

static void on_deadline(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)watcher;
    (void)events;
    ev_break(loop, EVBREAK_ALL);
}

static void on_hangup(struct ev_loop *loop, ev_signal *watcher, int events)
{
    struct service *service = watcher->data;

    (void)loop;
    (void)events;
    daemon_reopen(&service->daemon);
}

static void watch_signal(struct service *service, ev_signal *watcher, int number,
                         void (*handle)(struct ev_loop *, ev_signal *, int))
{
    ev_signal_init(watcher, handle, number);
    watcher->data = service;
    ev_signal_start(service->daemon.loop, watcher);
}

static bool start(struct service *service, struct settings *settings, struct error *error)
{
    /* A closed pipe or a size limit is then a failed write, which the logger counts. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    watch_signal(service, &service->terminate, SIGTERM, on_stop_signal);
    watch_signal(service, &service->interrupt, SIGINT, on_stop_signal);
    watch_signal(service, &service->hangup, SIGHUP, on_hangup);
    return log_start_background(error) &&
           (service->control = control_open(&service->daemon, settings->daemon.socket, error)) &&
           daemon_apply(&service->daemon, settings, error);
}

enum exit_status service_run(const struct sources *sources, struct settings *settings,
                             int32_t duration_ms)
{
    struct service service = {.daemon = {.loop = ev_default_loop(0), .started_ns = monotonic_ns()}};
    struct ev_loop *loop = service.daemon.loop;
    struct error error = {"cannot create the event loop"};

    (void)sources;
    if (loop && start(&service, settings, &error)) {
        if (duration_ms > 0) {
            ev_now_update(loop);
            ev_timer_init(&service.deadline, on_deadline, duration_ms / 1000.0, 0);
            ev_timer_start(loop, &service.deadline);
        }
        ev_run(loop, 0);
    } else {
        log_error(NULL, "%s", error.text);
        log_set_level(BOOSTED_LOG_WARNING); /* the cause stays the last line */
        service.daemon.failed = true;
    }
    control_close(service.control);
    daemon_stop(&service.daemon);
    settings_release(settings);
    workers_await_dismissed();
    log_stop_background();
    if (loop) {
        ev_loop_destroy(loop);
    }
    return service.daemon.failed ? EXIT_FAILED : EXIT_DONE;
}
