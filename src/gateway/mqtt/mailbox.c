#include "gateway/mqtt/mailbox.h"

#include "lib/support/log.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MAX_HELD_BYTES (2 * 1024 * 1024) /* the retained states of a whole fleet */

void mailbox_init(struct mailbox *mailbox)
{
    *mailbox = (struct mailbox){.lock = PTHREAD_MUTEX_INITIALIZER};
}

static struct letter *letter_of(const struct link_message *message)
{
    const size_t topic_size = strlen(message->topic) + 1;
    const size_t cost_bytes = sizeof(struct letter) + topic_size + message->size + 1;
    struct letter *letter = calloc(1, cost_bytes);

    if (letter) {
        letter->cost_bytes = cost_bytes;
        letter->message = *message;
        letter->message.topic = memcpy(letter->bytes, message->topic, topic_size);
        letter->message.payload =
            memcpy(letter->bytes + topic_size, message->payload, message->size);
    }
    return letter;
}

void mailbox_put(struct mailbox *mailbox, const struct link_message *message)
{
    pthread_mutex_lock(&mailbox->lock);
    struct letter *letter = mailbox->held_bytes < MAX_HELD_BYTES ? letter_of(message) : NULL;
    if (letter) {
        *(mailbox->first ? &mailbox->last->next : &mailbox->first) = letter;
        mailbox->last = letter;
        mailbox->held_bytes += letter->cost_bytes;
    }
    pthread_mutex_unlock(&mailbox->lock);
    mailbox->dropped += !letter;
    if (!letter && log_is_due(&mailbox->next_warning_ns)) {
        log_warning("mqtt", "dropped a message, as too many are waiting (%" PRIu64 " so far)",
                    mailbox->dropped);
    }
}

struct letter *mailbox_take(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    struct letter *letter = mailbox->first;
    if (letter) {
        mailbox->first = letter->next;
        mailbox->held_bytes -= letter->cost_bytes;
    }
    pthread_mutex_unlock(&mailbox->lock);
    return letter;
}

void mailbox_empty(struct mailbox *mailbox)
{
    for (struct letter *letter; (letter = mailbox_take(mailbox));) {
        free(letter);
    }
}
