/* How many of our datagrams the network loses, and the redundancy that is in proportion to that. */
#ifndef LIB_BRIDGE_NATIVE_LOSS_H
#define LIB_BRIDGE_NATIVE_LOSS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/** All zeros is a link that has lost nothing. */
struct loss {
    unsigned sampled;
    unsigned lost;
    unsigned run; /* of losses, up to the latest datagram */
    unsigned longest_run;
    int64_t run_began_us;
    int64_t run_lasted_us;
    int64_t lossy_until_us;
    int64_t debt_bytes; /* of copies */
};

/** How to send each frame again without waiting to be asked. */
struct copying {
    unsigned copies;      /* with the first */
    unsigned lone_copies; /* of those, how many are worth a datagram of their own */
    unsigned max_bytes;   /* of copies in one datagram */
    int64_t wait_us;      /* for a new frame to carry them, before they go alone */
};

/** Takes the datagrams in the order in which they were sent. */
void loss_note(struct loss *loss, bool arrived, int64_t sent_us, int64_t now_us);

/** One that was noted as lost has arrived after all. */
void loss_retract(struct loss *loss);

/** Copies run up a debt, which new frames pay off in proportion to the loss. Headers count too. */
void loss_note_sending(struct loss *loss, size_t new_bytes, size_t copied_bytes, int64_t now_us);

unsigned loss_per_mille(const struct loss *loss, int64_t now_us);

/** How often a frame must be sent to be lost less than once in @p odds. */
unsigned loss_tries_for(const struct loss *loss, double odds, int64_t now_us);

/** @p frame_gap_us is how long it usually is until the next frame. */
struct copying loss_copying(const struct loss *loss, int64_t frame_gap_us, int64_t now_us);

#endif
