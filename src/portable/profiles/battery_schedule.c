/* When a battery sends each message: the announcement, the standby burst and the periodic ones. */
#include "battery.h"

#define ANNOUNCE_PERIOD_MS 25U
#define SETTLING_MS 450U
#define STANDBY_PERIOD_MS 10U
#define STANDBY_REPEATS 10U
#define COUNTDOWN_START_MS 65535U
#define COUNTDOWN_FINAL_MS 30835U
#define TICK_WRAP_MS 250U

/* In the order that a real XRB sends those that fall due together. */
static const uint8_t periodic_kinds[BOOSTED_BATTERY_PERIODIC_COUNT] = {
    BOOSTED_CURRENT_LIMITS, BOOSTED_POWER_LIMITS,   BOOSTED_VOLTAGES, BOOSTED_POWER_STATE,
    BOOSTED_BATTERY_PING,   BOOSTED_BATTERY_DESIGN, BOOSTED_CURRENT,  BOOSTED_CHARGE,
    BOOSTED_CLOCK,          BOOSTED_TEMPERATURES,
};

/* 0 if this battery does not repeat the message. */
static uint16_t period_ms(const struct boosted_battery *battery, enum boosted_kind kind)
{
    if (kind == BOOSTED_POWER_LIMITS && !battery->model->is_xrb) {
        return 0;
    }
    return battery->model->early ? boosted_layouts[kind].early_period_ms
                                 : boosted_layouts[kind].period_ms;
}

void boosted_battery_begin_announcing(struct boosted_battery *battery, uint8_t rounds,
                                      uint32_t now_ms)
{
    battery->life.rounds_owed = battery->model->early ? 1 : rounds;
    if (!battery->life.announce.armed) {
        boosted_timer_start(&battery->life.announce, now_ms, 0);
    }
}

void boosted_battery_begin_standby(struct boosted_battery *battery, uint32_t now_ms)
{
    if (battery->model->is_xrb) {
        battery->life.standbys_owed = STANDBY_REPEATS;
        boosted_timer_start(&battery->life.standby, now_ms, 0);
    }
}

void boosted_battery_start_schedule(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    life->countdown_ms = COUNTDOWN_START_MS;
    for (uint8_t i = 0; i < BOOSTED_BATTERY_PERIODIC_COUNT; i++) {
        const uint16_t period = period_ms(battery, (enum boosted_kind)periodic_kinds[i]);

        if (period > 0) {
            boosted_timer_start(&life->periodic[i], now_ms, period > 100 ? period : 0);
        }
    }
    /* Only the XRB is known to delay its first readings. */
    boosted_timer_start(&life->settling, now_ms, battery->model->is_xrb ? SETTLING_MS : 0);
    boosted_battery_begin_announcing(battery, BATTERY_ANNOUNCE_ROUNDS, now_ms);
}

void boosted_battery_skip_settling(struct boosted_battery *battery)
{
    boosted_timer_stop(&battery->life.settling);
}

static void announce(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    boosted_battery_send(battery, BOOSTED_BATTERY_VERSION, now_ms);
    boosted_battery_send(battery, BOOSTED_BATTERY_SERIAL, now_ms);
    if (!battery->model->early) {
        boosted_battery_send(battery, BOOSTED_BATTERY_PING, now_ms);
    }
    boosted_battery_send(battery, BOOSTED_BATTERY_DESIGN, now_ms);
    if (battery->model->is_xrb) {
        boosted_battery_send(battery, BOOSTED_REGISTRATION_REQUEST, now_ms);
    }
    if (life->rounds_owed > 0) {
        life->rounds_owed--;
    }
    if (life->rounds_owed == 0 && (life->esc_heard || !battery->model->is_xrb)) {
        boosted_timer_stop(&life->announce);
    }
}

static void advance_countdown(struct boosted_battery *battery, uint16_t step_ms)
{
    struct boosted_battery_life *life = &battery->life;

    life->tick_ms = (uint8_t)((life->tick_ms + step_ms) % TICK_WRAP_MS);
    if (battery->phase == BOOSTED_BATTERY_SHUTTING_DOWN) {
        if (life->countdown_ms == 0) {
            battery->phase = BOOSTED_BATTERY_OFF;
            battery_log(battery, "off", "");
        }
        life->countdown_ms = (uint16_t)(life->countdown_ms - step_ms);
    } else if (life->countdown_ended || life->countdown_ms < step_ms) {
        /* No capture shows what follows zero. Other firmware has been ridden with this value. */
        life->countdown_ended = true;
        life->countdown_ms = COUNTDOWN_FINAL_MS;
    } else {
        life->countdown_ms = (uint16_t)(life->countdown_ms - step_ms);
    }
}

static bool is_held_back(const struct boosted_battery *battery, enum boosted_kind kind)
{
    if (kind == BOOSTED_BATTERY_PING || kind == BOOSTED_BATTERY_DESIGN) {
        return battery->life.announce.armed; /* each round of the announcement includes them */
    }
    return (kind == BOOSTED_CHARGE || kind == BOOSTED_CURRENT) && battery->life.settling.armed;
}

static void send_periodic(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    for (uint8_t i = 0; i < BOOSTED_BATTERY_PERIODIC_COUNT; i++) {
        const enum boosted_kind kind = (enum boosted_kind)periodic_kinds[i];
        const uint16_t period = period_ms(battery, kind);

        if (!boosted_timer_ticked(&life->periodic[i], now_ms, period) ||
            is_held_back(battery, kind)) {
            continue;
        }
        if (kind == BOOSTED_CLOCK) {
            life->uptime_s++;
        }
        boosted_battery_send(battery, kind, now_ms);
        if (kind == BOOSTED_POWER_STATE) {
            advance_countdown(battery, period);
        }
    }
}

void boosted_battery_run_schedule(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    boosted_timer_expired(&life->settling, now_ms);
    boosted_timer_expired(&life->braking_ramp, now_ms);
    if (!life->readings_valid && !life->settling.armed &&
        battery->host->pack->origin != BOOSTED_PACK_WAITING) {
        life->readings_valid = true;
        boosted_timer_start(&life->braking_ramp, now_ms, BATTERY_BRAKING_RAMP_MS);
        boosted_battery_begin_standby(battery, now_ms);
    }
    /* The early SRB opens with its identity; the later ones with their readings. */
    if (battery->model->early && boosted_timer_expired(&life->announce, now_ms)) {
        announce(battery, now_ms);
    }
    send_periodic(battery, now_ms);
    boosted_console_run(battery, now_ms);
    if (boosted_timer_ticked(&life->announce, now_ms, ANNOUNCE_PERIOD_MS)) {
        announce(battery, now_ms);
    }
    if (boosted_timer_ticked(&life->standby, now_ms, STANDBY_PERIOD_MS)) {
        boosted_battery_send(battery, BOOSTED_STANDBY, now_ms);
        if (--life->standbys_owed == 0) {
            boosted_timer_stop(&life->standby);
        }
    }
}

uint32_t boosted_battery_schedule_sooner(const struct boosted_battery *battery, uint32_t now_ms,
                                         uint32_t wait_ms)
{
    const struct boosted_battery_life *life = &battery->life;

    for (uint8_t i = 0; i < BOOSTED_BATTERY_PERIODIC_COUNT; i++) {
        wait_ms = boosted_timer_sooner(&life->periodic[i], now_ms, wait_ms);
    }
    wait_ms = boosted_timer_sooner(&life->announce, now_ms, wait_ms);
    return boosted_timer_sooner(&life->standby, now_ms, wait_ms);
}
