#include "service_links.h"

#include "portable/service/dispatch.h"

#define SERVICE_STEP_MS 5U /* the longest that a request or a step takes, with a margin */
#define SEND_FRAME_MS 2U
#define CAN_GAP_MS 2U /* so that replies never queue up ahead of the heartbeat */
#define MAX_BYTES_PER_STEP 32U

void service_links_start(struct service_links *links, struct service *service,
                         const struct board *board, struct uart_log *log)
{
    links->service = service;
    links->board = board;
    links->log = log;
    isotp_start(&links->isotp, SERVICE_REPLY_ID, SERVICE_REQUEST_ID, CAN_GAP_MS);
}

/* A client has one request open at a time, so frames are dropped until it has been handled. */
void service_links_take_frame(struct service_links *links, const struct boosted_frame *frame,
                              uint32_t now_ms)
{
    if (!links->has_request[LINK_CAN]) {
        links->has_request[LINK_CAN] =
            isotp_take(&links->isotp, frame, now_ms, &links->requests[LINK_CAN]);
    }
}

/* A reply frame is sent in one piece, between two lines of the log. */
static void run_uart(struct service_links *links, uint32_t now_ms)
{
    const struct board *board = links->board;
    uint8_t byte;

    for (uint8_t count = 0; count < MAX_BYTES_PER_STEP && !links->has_request[LINK_UART] &&
                            board->read_byte(board->context, &byte);
         count++) {
        links->has_request[LINK_UART] =
            ssp_take(&links->ssp, SSP_BATTERY, byte, now_ms, &links->requests[LINK_UART]);
    }
    if (links->uart_sent == 0 && !uart_log_flush(links->log, board)) {
        return;
    }
    while (links->uart_sent < links->uart_len &&
           board->print(board->context, (char)links->uart_frame[links->uart_sent])) {
        links->uart_sent++;
    }
    if (links->uart_sent == links->uart_len) {
        links->uart_sent = links->uart_len = 0;
    }
}

static bool can_reply(const struct service_links *links, enum service_link link)
{
    return link == LINK_CAN || links->uart_len == 0;
}

/*
 * If the link is still sending an earlier reply, its client did not wait, and this one is dropped.
 */
static void send_reply(struct service_links *links, enum service_link link, uint32_t now_ms)
{
    if (link == LINK_CAN) {
        isotp_send(&links->isotp, &links->reply, now_ms);
    } else if (can_reply(links, link)) {
        links->uart_len = ssp_frame(&links->reply, SSP_HOST, SSP_BATTERY, links->uart_frame);
    }
}

/*
 * The links and the service's background work take turns, so a flood on one link starves nothing.
 */
static void take_turn(struct service_links *links, uint32_t now_ms)
{
    const enum service_link link = links->turn;

    links->turn = (enum service_link)((link + 1) % (LINK_COUNT + 1));
    if (link == LINK_COUNT || !links->has_request[link] || !can_reply(links, link)) {
        if (service_step(links->service, &links->reply, now_ms)) {
            send_reply(links, links->pending_link, now_ms);
        }
        return;
    }
    const bool was_checking = links->service->checking_signature;

    links->has_request[link] = false;
    if (service_handle_request(links->service, &links->requests[link], &links->reply, now_ms)) {
        send_reply(links, link, now_ms);
    } else if (!was_checking) {
        links->pending_link = link;
    }
}

void service_links_step(struct service_links *links, uint32_t quiet_ms, uint32_t now_ms)
{
    struct boosted_frame frame;

    run_uart(links, now_ms);
    if (quiet_ms >= SEND_FRAME_MS && isotp_next_frame(&links->isotp, now_ms, &frame)) {
        links->board->send(links->board->context, &frame);
    }
    if (quiet_ms >= SERVICE_STEP_MS) {
        take_turn(links, now_ms);
    }
}
