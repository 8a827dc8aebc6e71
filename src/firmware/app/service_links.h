/* Carries the service's requests and replies over its two links, the UART and CAN. */
#ifndef FIRMWARE_SERVICE_LINKS_H
#define FIRMWARE_SERVICE_LINKS_H

#include "portable/service/service.h"
#include "portable/service/transport/isotp.h"
#include "portable/service/transport/ssp.h"
#include "uart_log.h"

enum service_link {
    LINK_UART,
    LINK_CAN,
    LINK_COUNT
};

struct service_links {
    struct service *service;
    const struct board *board;
    struct uart_log *log; /* which shares the UART */
    struct ssp_reader ssp;
    struct isotp isotp;
    struct service_message requests[LINK_COUNT];
    bool has_request[LINK_COUNT];
    enum service_link turn;         /* LINK_COUNT is the background work's */
    enum service_link pending_link; /* where the reply to a signed request will go */
    struct service_message reply;
    uint8_t uart_frame[SSP_MAX_FRAME_BYTES];
    uint16_t uart_len;
    uint16_t uart_sent;
};

/** @p links is zeroed. The other three must outlive it. */
void service_links_start(struct service_links *links, struct service *service,
                         const struct board *board, struct uart_log *log);

/** For a frame whose identifier is SERVICE_REQUEST_ID. */
void service_links_take_frame(struct service_links *links, const struct boosted_frame *frame,
                              uint32_t now_ms);

/** Does only what fits in @p quiet_ms, the time until the heartbeat or the manager is due. */
void service_links_step(struct service_links *links, uint32_t quiet_ms, uint32_t now_ms);

#endif
