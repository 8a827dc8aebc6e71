#include "tcp.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#define DATA_BYTES 1500
#define ACK_BYTES 52
#define FIRST_WINDOW 10
#define TIMEOUT_US (2 * SECOND)
#define BETA 0.7
#define CUBIC_C 0.4
#define AFTER_LOSS (UINT64_C(1) << 63) /* in an acknowledgement's number */

static void send_packet(struct link *link, const struct packet *model, int64_t now_us)
{
    struct packet *packet = malloc(sizeof *packet);

    if (!packet) {
        abort();
    }
    *packet = *model;
    link_send(link, packet, now_us);
}

static void reduce(struct tcp *tcp, int64_t now_us)
{
    tcp->max_window = tcp->window;
    tcp->window = tcp->threshold = tcp->reno_window = fmax(tcp->window * BETA, 2);
    tcp->epoch_us = now_us;
    tcp->recovering = tcp->next;
}

static void grow(struct tcp *tcp, double acknowledged, int64_t now_us)
{
    const double since_s = (double)(now_us - tcp->epoch_us) / SECOND;
    const double plateau_s = cbrt(tcp->max_window * (1 - BETA) / CUBIC_C);
    const double target = CUBIC_C * pow(since_s - plateau_s, 3) + tcp->max_window;

    if (tcp->window < tcp->threshold) {
        tcp->window += acknowledged;
        return;
    }
    tcp->reno_window += 3 * (1 - BETA) / (1 + BETA) * acknowledged / tcp->window;
    tcp->window += fmin(fmax(target - tcp->window, 0) / tcp->window, 0.5) * acknowledged;
    tcp->window = fmax(tcp->window, tcp->reno_window);
}

static void take_ack(struct tcp *tcp, const struct packet *packet, int64_t now_us)
{
    const uint64_t number = packet->number & ~AFTER_LOSS;

    if (number <= tcp->settled) {
        return;
    }
    if ((packet->number & AFTER_LOSS) && tcp->settled >= tcp->recovering) {
        reduce(tcp, now_us);
    } else if (tcp->settled >= tcp->recovering) {
        grow(tcp, fmin((double)(number - tcp->settled), 2), now_us);
    }
    tcp->settled = number;
    tcp->timeout_us = now_us + TIMEOUT_US;
}

void tcp_take(struct tcp *tcp, struct link *link, const struct packet *packet, int64_t now_us)
{
    if (packet->kind == PACKET_TCP_ACK) {
        take_ack(tcp, packet, now_us);
        return;
    }
    const bool after_loss = packet->number != tcp->expected;

    tcp->delivered++;
    tcp->expected = packet->number + 1;
    tcp->owes_ack = !tcp->owes_ack && !after_loss && tcp->window >= 4;
    if (!tcp->owes_ack) {
        send_packet(link,
                    &(struct packet){.kind = PACKET_TCP_ACK,
                                     .way = !tcp->way,
                                     .size = ACK_BYTES,
                                     .number = tcp->expected | (after_loss ? AFTER_LOSS : 0)},
                    now_us);
    }
}

int64_t tcp_run(struct tcp *tcp, struct link *link, int64_t now_us)
{
    const bool was_running = tcp->running;

    tcp->running = spell_at(link->scenario, now_us)->ways[tcp->way].has_tcp &&
                   now_us < scenario_length_us(link->scenario);
    if (!tcp->running) {
        return NEVER;
    }
    if (!was_running || now_us >= tcp->timeout_us) {
        reduce(tcp, now_us);
        tcp->window = was_running ? 1 : FIRST_WINDOW;
        tcp->threshold = was_running ? tcp->threshold : 1e9;
        tcp->settled = tcp->next;
        tcp->timeout_us = now_us + TIMEOUT_US;
    }
    while ((double)(tcp->next - tcp->settled) + 1 <= tcp->window) {
        send_packet(link,
                    &(struct packet){.kind = PACKET_TCP_DATA,
                                     .way = tcp->way,
                                     .size = DATA_BYTES,
                                     .number = tcp->next++},
                    now_us);
    }
    return tcp->timeout_us;
}
