#include "boostedd/reloader.h"

#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <stdlib.h>

#define CLOSE_PATIENCE_NS NS_PER_S

struct reloader {
    struct ev_loop *loop;
    struct sources sources;
    struct reload_events events;
    ev_async loaded;
    struct worker worker;
    /* The rest is guarded by the worker's lock. */
    bool wanted;
    bool has_result;
    struct settings *settings;
    struct error error;
};

static void *run(void *argument)
{
    struct reloader *reloader = argument;
    struct error error = {""};

    worker_lock(&reloader->worker);
    while (!reloader->worker.stopping) {
        if (!reloader->wanted) {
            worker_wait(&reloader->worker, NEVER_NS);
            continue;
        }
        reloader->wanted = false;
        worker_unlock(&reloader->worker);
        struct settings *settings = settings_load(&reloader->sources, &error);
        worker_lock(&reloader->worker);
        settings_release(reloader->settings); /* overtaken before the loop took them */
        reloader->settings = settings;
        reloader->error = error;
        reloader->has_result = true;
        if (!reloader->worker.stopping) {
            ev_async_send(reloader->loop, &reloader->loaded);
        }
    }
    settings_release(reloader->settings);
    worker_unlock(&reloader->worker);
    return NULL;
}

static void on_loaded(struct ev_loop *loop, ev_async *watcher, int events)
{
    struct reloader *reloader = watcher->data;

    (void)loop;
    (void)events;
    worker_lock(&reloader->worker);
    const bool has_result = reloader->has_result;
    struct settings *settings = reloader->settings;
    const struct error error = reloader->error;
    reloader->has_result = false;
    reloader->settings = NULL;
    worker_unlock(&reloader->worker);
    if (has_result) {
        reloader->events.on_loaded(reloader->events.context, settings, &error);
    }
}

struct reloader *reloader_open(struct ev_loop *loop, const struct sources *sources,
                               const struct reload_events *events, struct error *error)
{
    struct reloader *reloader = allocate(sizeof *reloader, error);

    if (!reloader) {
        return NULL;
    }
    *reloader = (struct reloader){loop, *sources, *events};
    reloader->sources.reloading = true;
    ev_async_init(&reloader->loaded, on_loaded);
    reloader->loaded.data = reloader;
    if (!worker_start(&reloader->worker, run, reloader, error)) {
        free(reloader);
        return NULL;
    }
    ev_async_start(loop, &reloader->loaded);
    return reloader;
}

void reloader_ask(struct reloader *reloader)
{
    worker_lock(&reloader->worker);
    reloader->wanted = true;
    worker_signal(&reloader->worker);
    worker_unlock(&reloader->worker);
}

void reloader_close(struct reloader *reloader)
{
    if (reloader) {
        ev_async_stop(reloader->loop, &reloader->loaded);
        worker_dismiss(&reloader->worker, CLOSE_PATIENCE_NS, free_if_ended, reloader);
    }
}
