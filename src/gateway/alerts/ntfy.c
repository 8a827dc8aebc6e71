#include "gateway/alerts/ntfy.h"

#include "lib/support/clock.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <curl/curl.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define POST_S 30L

/*
 * libcurl brings some thirty libraries and megabytes of memory with it, so only a gateway that
 * sends alerts loads it.
 */
#define CURL_FUNCTIONS(DO) \
    DO(global_init)        \
    DO(easy_init)          \
    DO(easy_setopt)        \
    DO(easy_perform)       \
    DO(easy_getinfo)       \
    DO(easy_strerror)      \
    DO(easy_cleanup) DO(slist_append) DO(slist_free_all) DO(url) DO(url_set) DO(url_cleanup)
#define DECLARE(name) __typeof__(curl_##name) *name; /* NOLINT(bugprone-macro-parentheses) */
#define LOAD(name) *(void **)&curl.name = dlsym(library, "curl_" #name);

static struct {
    CURL_FUNCTIONS(DECLARE)
} curl;

struct ntfy {
    struct ev_loop *loop;
    const char *url;
    ntfy_done *done;
    void *context;
    ev_async on_result;
    struct worker worker;

    /* Guarded by the worker's lock. */
    enum {
        IDLE,
        POSTING,
        ENDED
    } state;
    struct ntfy_message message;
    enum ntfy_result result;
    struct error why;
};

static bool load_curl(struct error *error)
{
    if (curl.url) {
        return true;
    }
    void *library = dlopen("libcurl-gnutls.so.4", RTLD_NOW);

    if (!library && !(library = dlopen("libcurl.so.4", RTLD_NOW))) {
        return FAIL(error, "alerts need libcurl, which Debian calls libcurl3-gnutls: %s",
                    dlerror());
    }
    CURL_FUNCTIONS(LOAD)
    return (curl.url && curl.global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK) ||
           FAIL(error, "libcurl cannot start; 7.62 or later is needed");
}

bool ntfy_check(const char *url, struct error *error)
{
    if (!load_curl(error)) {
        return false;
    }
    CURLU *parsed = curl.url();
    const bool is_good =
        parsed && curl.url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK &&
        (strncasecmp(url, "http://", 7) == 0 || strncasecmp(url, "https://", 8) == 0);

    curl.url_cleanup(parsed);

    const char *topic = is_good ? strchr(strstr(url, "://") + 3, '/') : NULL;
    return (topic && topic[1] != '\0' && !strchr(topic, '@') && !strchr(url, '#')) ||
           FAIL(error, "notify_url is not an address such as https://ntfy.sh/TOPIC. In a password, "
                       "write %%40 for @, %%23 for # and %%2F for /");
}

static size_t discard(char *bytes, size_t size, size_t count,
                      void *context) /* NOLINT(readability-non-const-parameter) */
{
    (void)bytes;
    (void)context;
    return size * count;
}

static int should_give_up(void *context, curl_off_t to_get, curl_off_t got, curl_off_t to_send,
                          curl_off_t sent)
{
    (void)to_get;
    (void)got;
    (void)to_send;
    (void)sent;
    return worker_is_stopping(&((struct ntfy *)context)->worker);
}

static struct curl_slist *headers_of(const struct ntfy_message *message)
{
    struct curl_slist *headers = curl.slist_append(NULL, "Content-Type: text/plain; charset=utf-8");
    char line[128];

    snprintf(line, sizeof line, "Title: %s", message->title);
    curl.slist_append(headers, line);
    snprintf(line, sizeof line, "Priority: %d", message->priority);
    curl.slist_append(headers, line);
    snprintf(line, sizeof line, "X-Sequence-ID: %s", message->id);
    curl.slist_append(headers, line);
    return headers;
}

static enum ntfy_result post(struct ntfy *ntfy, const struct ntfy_message *message,
                             struct error *why)
{
    CURL *easy = curl.easy_init();
    struct curl_slist *headers = headers_of(message);
    long status = 0;

    curl.easy_setopt(easy, CURLOPT_URL, ntfy->url);
    curl.easy_setopt(easy, CURLOPT_POSTFIELDS, message->body);
    curl.easy_setopt(easy, CURLOPT_HTTPHEADER, headers);
    curl.easy_setopt(easy, CURLOPT_USERAGENT, "boosted-gateway/" BOOSTEDD_VERSION);
    curl.easy_setopt(easy, CURLOPT_TIMEOUT, POST_S);
    curl.easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl.easy_setopt(easy, CURLOPT_WRITEFUNCTION, discard);
    curl.easy_setopt(easy, CURLOPT_NOPROGRESS, 0L);
    curl.easy_setopt(easy, CURLOPT_XFERINFOFUNCTION, should_give_up);
    curl.easy_setopt(easy, CURLOPT_XFERINFODATA, ntfy);

    const CURLcode code = curl.easy_perform(easy);
    curl.easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status);
    curl.easy_cleanup(easy);
    curl.slist_free_all(headers);
    if (status >= 200 && status < 300) {
        return NTFY_SENT;
    }
    if (status == 0) {
        error_set(why, "the server cannot be reached: %s", curl.easy_strerror(code));
        return NTFY_FAILED;
    }
    error_set(why, "the server answered with status %ld%s", status,
              status >= 500 || status == 429 ? "" : "; check notify_url");
    return status == 400 || status == 413 ? NTFY_REFUSED
                                          : NTFY_FAILED; /* a login can be put right */
}

static void *work(void *context)
{
    struct ntfy *ntfy = context;

    worker_lock(&ntfy->worker);
    while (!ntfy->worker.stopping) {
        if (ntfy->state != POSTING) {
            worker_wait(&ntfy->worker, NEVER_NS);
            continue;
        }
        const struct ntfy_message message = ntfy->message;
        struct error why = {""};

        worker_unlock(&ntfy->worker);
        const enum ntfy_result result = post(ntfy, &message, &why);
        worker_lock(&ntfy->worker);
        ntfy->state = ENDED;
        ntfy->result = result;
        ntfy->why = why;
        ev_async_send(ntfy->loop, &ntfy->on_result);
    }
    worker_unlock(&ntfy->worker);
    return NULL;
}

static void on_result(struct ev_loop *loop, ev_async *watcher, int events)
{
    struct ntfy *ntfy = watcher->data;

    (void)loop;
    (void)events;
    worker_lock(&ntfy->worker);
    ntfy->state = IDLE;
    worker_unlock(&ntfy->worker);
    ntfy->done(ntfy->context, ntfy->result, ntfy->why.text);
}

struct ntfy *ntfy_open(struct ev_loop *loop, const char *url, ntfy_done *done, void *context,
                       struct error *error)
{
    struct ntfy *ntfy = load_curl(error) ? allocate(sizeof *ntfy, error) : NULL;

    if (!ntfy) {
        return NULL;
    }
    *ntfy = (struct ntfy){loop, url, done, context};
    if (!worker_start(&ntfy->worker, work, ntfy, error)) {
        free(ntfy);
        return NULL;
    }
    ev_async_init(&ntfy->on_result, on_result);
    ntfy->on_result.data = ntfy;
    ev_async_start(loop, &ntfy->on_result);
    return ntfy;
}

void ntfy_close(struct ntfy *ntfy)
{
    worker_stop(&ntfy->worker, NEVER_NS);
    ev_async_stop(ntfy->loop, &ntfy->on_result);
    if (ntfy->state == ENDED && ntfy->result == NTFY_SENT) {
        ntfy->done(ntfy->context, ntfy->result, "");
    }
    free(ntfy);
}

void ntfy_post(struct ntfy *ntfy, const struct ntfy_message *message)
{
    worker_lock(&ntfy->worker);
    ntfy->message = *message;
    ntfy->state = POSTING;
    worker_signal(&ntfy->worker);
    worker_unlock(&ntfy->worker);
}
