#include "log_messages.h"

#include "portable/core/line.h"

struct logged bms_logged(const struct bms *bms)
{
    const struct guard *guard = &bms->guard;

    return (struct logged){guard->ring.total,     guard->active, guard->latched,
                           guard->state,          guard->full,   guard->balancing != 0,
                           bms->monitor.connected};
}

static void log_trip(const struct bms *bms, const struct boosted_fault_event *event)
{
    const struct fault_kind *kind = &fault_kinds[event->fault];
    struct boosted_text description;
    struct boosted_text line;

    fault_describe(event, &description);
    boosted_text_start(&line, kind->name);
    boosted_text_add(&line, ": ");
    boosted_text_add(&line, description.chars);
    LOG_JOINED(bms->config, BOOSTED_LOG_WARNING, "fault ", line.chars);
}

static void log_chip(const struct bms *bms)
{
    const struct boosted_bq *bq = &bms->monitor.bq;
    struct boosted_text line;

    boosted_text_start(&line, "");
    boosted_text_add_hex(&line, bq->address, 2);
    boosted_text_add(&line, bq->uses_crc ? " with CRC" : " without CRC");
    boosted_text_add_figure(&line, "; trips at ", (int32_t)bq->trips.short_circuit_ma);
    boosted_text_add_figure(&line, " mA, ", (int32_t)bq->trips.over_current_ma);
    boosted_text_add_figure(&line, " mA, ", bq->trips.cell_high_mv);
    boosted_text_add_figure(&line, " mV and ", bq->trips.cell_low_mv);
    boosted_text_add(&line, " mV");
    LOG_JOINED(bms->config, BOOSTED_LOG_INFO, "monitor chip at 0x", line.chars);
}

void bms_log_changes(const struct bms *bms, const struct logged *before)
{
    const struct logged now = bms_logged(bms);

    if (now.connected && !before->connected) {
        log_chip(bms);
    }
    for (uint32_t event = before->events; event != now.events; event++) {
        log_trip(bms, &bms->guard.ring.events[event % BOOSTED_FAULT_RING_SIZE]);
    }
    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        if (now.latched & ~before->latched & FAULT_BIT(fault)) {
            LOG_JOINED(bms->config, BOOSTED_LOG_ERROR, "until it is cleared, latched fault ",
                       fault_kinds[fault].name);
        }
        if (before->active & ~now.active & FAULT_BIT(fault)) {
            LOG_JOINED(bms->config, BOOSTED_LOG_INFO, "recovered from ", fault_kinds[fault].name);
        }
    }
    if (now.state != before->state) {
        LOG_JOINED(bms->config, BOOSTED_LOG_INFO, "pack state: ", guard_state_names[now.state]);
    }
    if (now.full != before->full && bms->guard.charger) {
        LOG_JOINED(bms->config, BOOSTED_LOG_INFO, "charging has ", now.full ? "ended" : "resumed");
    }
    if (now.balancing != before->balancing) {
        LOG_JOINED(bms->config, BOOSTED_LOG_INFO, "balancing has ",
                   now.balancing ? "begun" : "ended");
    }
}
