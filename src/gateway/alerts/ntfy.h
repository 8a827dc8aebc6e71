/* Posts one message at a time, in the form that ntfy takes, with libcurl on a thread. */
#ifndef GATEWAY_ALERTS_NTFY_H
#define GATEWAY_ALERTS_NTFY_H

#include "lib/support/error.h"

#include <ev.h>

struct ntfy_message {
    char id[32]; /* lets the phone show a message once, though it was sent twice */
    char title[80];
    char body[800];
    int priority; /* 1 to 5 */
};

enum ntfy_result {
    NTFY_SENT,
    NTFY_FAILED,
    NTFY_REFUSED /* this message always would be */
};

typedef void ntfy_done(void *context, enum ntfy_result result, const char *why);

/** No error quotes @p url, since its topic is a password. */
bool ntfy_check(const char *url, struct error *error);

/** @p url is borrowed. @p done runs on the loop after each post. */
struct ntfy *ntfy_open(struct ev_loop *loop, const char *url, ntfy_done *done, void *context,
                       struct error *error);

/** Gives up a post that is under way. One that has ended is still reported. */
void ntfy_close(struct ntfy *ntfy);

/** Only when the last has been reported. */
void ntfy_post(struct ntfy *ntfy, const struct ntfy_message *message);

#endif
