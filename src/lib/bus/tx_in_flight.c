#include "lib/bus/tx_in_flight.h"

#include <string.h>
#include <sys/param.h>

void in_flight_add(struct in_flight *in_flight, const struct tx_frame *frame)
{
    in_flight->frames[in_flight->count++] = *frame;
}

int64_t in_flight_abort_ns(const struct in_flight *in_flight)
{
    int64_t earliest_ns = INT64_MAX;

    for (unsigned i = 0; i < in_flight->count; i++) {
        earliest_ns = MIN(earliest_ns, in_flight->frames[i].abort_ns);
    }
    return earliest_ns;
}

static void report_unconfirmed(struct in_flight *in_flight, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        in_flight->on_unconfirmed(in_flight->context, in_flight->frames[i].sender);
    }
}

void *in_flight_confirm(struct in_flight *in_flight, const struct boosted_frame *frame)
{
    for (unsigned i = 0; i < in_flight->count; i++) {
        if (boosted_frame_equal(&in_flight->frames[i].frame, frame)) {
            void *sender = in_flight->frames[i].sender;

            report_unconfirmed(in_flight, i);
            in_flight->count -= i + 1;
            memmove(in_flight->frames, in_flight->frames + i + 1,
                    in_flight->count * sizeof *in_flight->frames);
            return sender;
        }
    }
    return NULL;
}

void in_flight_give_up(struct in_flight *in_flight)
{
    report_unconfirmed(in_flight, in_flight->count);
    in_flight->count = 0;
}

void in_flight_forget(struct in_flight *in_flight, const void *sender)
{
    for (unsigned i = 0; i < in_flight->count; i++) {
        if (in_flight->frames[i].sender == sender) {
            in_flight->frames[i].sender = NULL;
        }
    }
}
