/* Turns Boosted messages into frames and back, by the table in messages.h. */
#ifndef BOOSTED_CODEC_H
#define BOOSTED_CODEC_H

#include "boosted/messages.h"
#include "boosted/profile.h"

#define BOOSTED_MESSAGE_MAX_LEN 24U
#define BOOSTED_MESSAGE_MAX_PARTS (BOOSTED_MESSAGE_MAX_LEN / BOOSTED_CLASSIC_MAX_LEN)
#define BOOSTED_COUNTER_MASK 0x0FU

/** The first digit of a header. */
enum boosted_segment {
    BOOSTED_SEGMENT_MIDDLE,
    BOOSTED_SEGMENT_LAST,
    BOOSTED_SEGMENT_FIRST,
    BOOSTED_SEGMENT_WHOLE
};

struct boosted_message {
    enum boosted_kind kind;
    uint8_t len;
    uint8_t data[BOOSTED_MESSAGE_MAX_LEN]; /* zeros past len */
};

/** Gives @p message its length and its constant bytes. */
void boosted_message_init(struct boosted_message *message, enum boosted_kind kind);

/**
 * Reads or writes a field of up to four bytes; @p field is one of the kind's enumerators.
 * A value that is too large for its field loses its high bytes.
 */
uint32_t boosted_message_get(const struct boosted_message *message, uint8_t field);
int32_t boosted_message_get_signed(const struct boosted_message *message, uint8_t field);
void boosted_message_set(struct boosted_message *message, uint8_t field, uint32_t value);

/** Fills a text, version or bytes field with as many of @p bytes as the table gives it. */
void boosted_message_set_bytes(struct boosted_message *message, uint8_t field, const void *bytes);

/** The 29-bit identifier of one segment of the message with @p header. */
uint32_t boosted_identifier(uint32_t header, enum boosted_segment segment, uint8_t counter);

/** One node's sending side. */
struct boosted_sender {
    const struct boosted_host *host;
    bool early;      /* use the early SRB's fixed identifiers */
    uint8_t counter; /* advances only with frames that the host took */
};

/** False if the dialect lacks the message, or the host refused a frame; the rest is not sent. */
bool boosted_send(struct boosted_sender *sender, const struct boosted_message *message);

/** The same for @p len bytes of a message that has no fixed length, such as console text. */
bool boosted_send_bytes(struct boosted_sender *sender, enum boosted_kind kind, const void *bytes,
                        size_t len);

/** What one frame says about itself. */
struct boosted_envelope {
    enum boosted_kind kind;
    enum boosted_segment segment;
    bool early;
    uint8_t counter;      /* 0 in the early dialect */
    uint8_t expected_len; /* of this frame; its own length where any will do */
};

/** False unless @p frame is a classic data frame of a message in the table. */
bool boosted_identify(const struct boosted_frame *frame, struct boosted_envelope *envelope);

/** The parts of one segmented message that have come so far. Private. */
struct boosted_assembly {
    uint32_t touched_ms;
    uint8_t held; /* a bit for each part */
    uint8_t counters[BOOSTED_MESSAGE_MAX_PARTS];
    uint8_t data[BOOSTED_MESSAGE_MAX_LEN];
};

/** One bus's receiving side. All zeros is ready. */
struct boosted_receiver {
    struct boosted_assembly assemblies[3]; /* one for each segmented message in the table */
};

enum boosted_reception {
    BOOSTED_RECEIVED_UNKNOWN, /* nothing was filled in */
    BOOSTED_RECEIVED_SHORT,   /* too few bytes to use; the envelope was filled in */
    BOOSTED_RECEIVED_PART,    /* more segments are needed; the envelope was filled in */
    BOOSTED_RECEIVED_MESSAGE  /* the envelope and the message were filled in */
};

/**
 * Takes any frame. Segments may be lost or arrive in any order; those that do not belong together
 * are not joined. Surplus bytes are ignored, since some tools pad every frame to eight.
 */
enum boosted_reception boosted_receive(struct boosted_receiver *receiver,
                                       const struct boosted_frame *frame, uint32_t now_ms,
                                       struct boosted_envelope *envelope,
                                       struct boosted_message *message);

#endif
