/* One CAN frame, of any kind. */
#ifndef BOOSTED_FRAME_H
#define BOOSTED_FRAME_H

#include <stdbool.h>
#include <stdint.h>

#define BOOSTED_CLASSIC_MAX_LEN 8U
#define BOOSTED_FD_MAX_LEN 64U
#define BOOSTED_STANDARD_MAX_ID 0x7FFUL
#define BOOSTED_EXTENDED_MAX_ID 0x1FFFFFFFUL

#define BOOSTED_FRAME_EXTENDED 0x01U /* 29-bit identifier */
#define BOOSTED_FRAME_REMOTE 0x02U   /* len is the length asked for; data is unused */
#define BOOSTED_FRAME_FD 0x04U
#define BOOSTED_FRAME_BRS 0x08U   /* FD only: bit rate switch */
#define BOOSTED_FRAME_ESI 0x10U   /* FD only: the sender is error-passive */
#define BOOSTED_FRAME_ERROR 0x20U /* id holds the error classes of linux/can/error.h */

struct boosted_frame {
    uint32_t id; /* without flag bits */
    uint8_t flags;
    uint8_t len; /* in bytes, not a length code */
    uint8_t data[BOOSTED_FD_MAX_LEN];
};

/** Whether identifier, flags and length could exist together on a bus. */
bool boosted_frame_is_valid(const struct boosted_frame *frame);

/** Compares what the frames mean: bytes past the length, and a remote frame's, are ignored. */
bool boosted_frame_equal(const struct boosted_frame *a, const struct boosted_frame *b);

/** The bytes that FD length code @p code (0 to 15) stands for. */
uint8_t boosted_fd_code_to_len(uint8_t code);

/** The smallest FD length code that holds @p len bytes; 15 for anything longer. */
uint8_t boosted_fd_len_to_code(uint8_t len);

#endif
