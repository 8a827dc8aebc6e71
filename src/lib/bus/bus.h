/*
 * A bus joins ports: to each other, and to a CAN interface unless it is named simN.
 * A frame that one port sends reaches the interface and every other port, once.
 * No callback runs from inside bus_send().
 */
#ifndef LIB_BUS_BUS_H
#define LIB_BUS_BUS_H

#include "boosted/frame.h"
#include "lib/support/clock.h"
#include "lib/support/error.h"

#include <ev.h>

#define BUS_NAME_SIZE 16
#define BUS_RESTART_UNSET (-1)

enum bus_listening {
    BUS_LISTENING_AS_IT_IS,
    BUS_ACTIVE,
    BUS_LISTEN_ONLY
};

struct bus_config {
    const char *name;
    int32_t bitrate;      /* 0 leaves it as it is */
    int32_t restart_ms;   /* or BUS_RESTART_UNSET */
    uint8_t listen_only;  /* enum bus_listening */
    bool declared;        /* named in the settings, so the link is set up as above */
    bool waits;           /* for a link that is absent, rather than fail */
    int32_t data_bitrate; /* of CAN FD; 0 leaves it as it is */
    int32_t read_cells_s; /* for the daemon's battery monitor; the bus ignores it */
};

enum bus_kind {
    BUS_SIMULATED,
    BUS_VIRTUAL,
    BUS_PHYSICAL /* or absent, since an absent link may turn out to be physical */
};

struct bus_losses {
    uint64_t overflowed;  /* a port's queue was full */
    uint64_t expired;     /* too old by the time that the bus could take it */
    uint64_t unsupported; /* FD on a classic bus, an error frame, or anything if listen-only */
    uint64_t abandoned;   /* still queued when its port was detached */
    uint64_t unconfirmed; /* given to the controller, and not known to have reached the wire */
};

struct bus_status {
    enum bus_kind kind;
    const char *state;
    bool never_appeared;
    uint32_t bitrate;      /* 0 if unknown */
    uint32_t data_bitrate; /* 0 without CAN FD */
    char driver[32];       /* or empty */
    bool confirms_sending; /* if false, "sent" means only that the adapter has the frame */
    char parent[48];       /* such as spi0.0, or empty */
    double load;       /* 0 to 1 over the last second, without stuff bits; 0 without a bit rate */
    int64_t silent_ns; /* since another node was last heard, or since the bus was opened */
    uint32_t frames_per_s;
    uint64_t received;
    uint64_t sent;
    uint32_t in_flight; /* of those, not yet confirmed by the controller */
    uint64_t error_frames;
    uint64_t bus_offs;
    struct bus_losses unsent;
    uint64_t socket_drops;        /* we read too slowly */
    uint64_t controller_overruns; /* the driver read the controller too slowly */
};

struct bus_delivery {
    const struct boosted_frame *frame;
    int64_t wall_ns; /* the kernel's timestamp, where there is one */
    bool local;      /* sent by another port */
};

struct bus_port_options {
    void *context;
    /* Each callback is optional, and may send but may not detach a port. */
    void (*on_frame)(void *context, const struct bus_delivery *delivery);
    void (*on_room)(void *context); /* frames have left this port's queue */
    void (*on_loss)(void *context,
                    uint32_t count); /* frames were lost at this point in the stream */
    uint32_t queue_frames;
    bool aborts_expired; /* flush a declared link when a frame expires in the kernel */
    bool fresh_only;     /* after an outage, discard the queue rather than send it */
};

/** Returns NULL if @p name is valid, and otherwise advice for the user. */
const char *bus_check_name(const char *name);
bool bus_name_is_simulated(const char *name);

/** Creates a missing vcanN, and sets a declared link up. @p config is copied. */
struct bus *bus_open(struct ev_loop *loop, const struct bus_config *config, struct error *error);

/** Delivers what has arrived, and sends what the interface takes at once. For a clean stop. */
void bus_settle(struct bus *bus);

/** Undoes what bus_open() did to the link. All ports must be detached. */
void bus_close(struct bus *bus);

const char *bus_name(const struct bus *bus);
void bus_get_status(struct bus *bus, struct bus_status *status);

struct bus_port *bus_attach(struct bus *bus, const struct bus_port_options *options,
                            struct error *error);
void bus_detach(struct bus_port *port);

/**
 * Queues @p frame until @p expires_ns (monotonic, or NEVER_NS). Ports take turns, and each keeps
 * its order. False means that it was counted as lost; to wait instead, ask bus_room() first.
 */
bool bus_send(struct bus_port *port, const struct boosted_frame *frame, int64_t expires_ns);
uint32_t bus_room(const struct bus_port *port);

/** Whether everything that @p port sent has gone out, or has been counted as lost. */
bool bus_port_is_idle(const struct bus_port *port);
const struct bus_losses *bus_port_losses(const struct bus_port *port);

#endif
