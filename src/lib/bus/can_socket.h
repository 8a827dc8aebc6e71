/* A raw CAN socket that takes every kind of frame. */
#ifndef LIB_BUS_CAN_SOCKET_H
#define LIB_BUS_CAN_SOCKET_H

#include "boosted/frame.h"
#include "lib/support/error.h"

#define CAN_SOCKET_BATCH 32

struct can_reception {
    struct boosted_frame frame;
    int64_t wall_ns;
    uint32_t drops; /* the socket's running total when this frame arrived */
    bool local;     /* from a program on this machine */
    bool own;       /* the driver's echo of a frame that we wrote */
};

/** Fails if the kernel lacks CAN, with an error that says how to get it. */
bool can_socket_check_support(struct error *error);

/** Returns the descriptor, or -1. With @p confirm, our frames come back once they are sent. */
int can_socket_open(unsigned link_index, bool confirm, struct error *error);

/** Returns how many frames it read, or a negative errno value. */
int can_socket_read(int fd, struct can_reception frames[CAN_SOCKET_BATCH]);

/** Returns 0 or an errno value. */
int can_socket_write(int fd, const struct boosted_frame *frame);

#endif
