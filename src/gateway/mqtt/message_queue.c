#include "gateway/mqtt/message_queue.h"

#include "lib/support/log.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MAX_HELD_BYTES (2 * 1024 * 1024) /* the retained states of a whole fleet */

void message_queue_init(struct message_queue *queue)
{
    *queue = (struct message_queue){.lock = PTHREAD_MUTEX_INITIALIZER};
}

struct queued_message *message_copy(const struct link_message *message)
{
    const size_t topic_size = strlen(message->topic) + 1;
    const size_t cost_bytes = sizeof(struct queued_message) + topic_size + message->size + 1;
    struct queued_message *queued = calloc(1, cost_bytes);

    if (queued) {
        queued->cost_bytes = cost_bytes;
        queued->message = *message;
        queued->message.topic = memcpy(queued->bytes, message->topic, topic_size);
        queued->message.payload =
            memcpy(queued->bytes + topic_size, message->payload, message->size);
    }
    return queued;
}

void message_queue_put(struct message_queue *queue, const struct link_message *message)
{
    pthread_mutex_lock(&queue->lock);
    const bool fits = queue->held_bytes < MAX_HELD_BYTES || message->kind != MESSAGE_PUBLISH;
    struct queued_message *queued = fits ? message_copy(message) : NULL;
    if (queued) {
        *(queue->first ? &queue->last->next : &queue->first) = queued;
        queue->last = queued;
        queue->held_bytes += queued->cost_bytes;
    }
    pthread_mutex_unlock(&queue->lock);
    queue->dropped += !queued;
    if (!queued && log_is_due(&queue->next_warning_ns)) {
        log_warning("mqtt", "dropped a message, as too many are waiting (%" PRIu64 " so far)",
                    queue->dropped);
    }
}

struct queued_message *message_queue_take(struct message_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    struct queued_message *queued = queue->first;
    if (queued) {
        queue->first = queued->next;
        queue->held_bytes -= queued->cost_bytes;
    }
    pthread_mutex_unlock(&queue->lock);
    return queued;
}

void message_queue_clear(struct message_queue *queue)
{
    for (struct queued_message *queued; (queued = message_queue_take(queue));) {
        free(queued);
    }
}
