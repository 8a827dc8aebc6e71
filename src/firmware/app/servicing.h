/* The service's two ways in: the UART, and CAN. */
#ifndef FIRMWARE_SERVICING_H
#define FIRMWARE_SERVICING_H

#include "portable/service/dispatch.h"
#include "portable/service/transport/isotp.h"
#include "portable/service/transport/ssp.h"

enum service_link {
    LINK_UART,
    LINK_CAN,
    LINK_COUNT
};

struct servicing {
    struct service service;
    struct ssp_reader ssp;
    struct isotp isotp;
    struct service_message requests[LINK_COUNT];
    bool has_request[LINK_COUNT];
    enum service_link turn;     /* LINK_COUNT is the service's own */
    enum service_link awaiting; /* the reply to a signed request */
    struct service_message reply;
    uint8_t uart_frame[SSP_MAX_FRAME_BYTES];
    uint16_t uart_len;
    uint16_t uart_sent;
};

#endif
