/* Trips, latches and ends each fault, as its row in the table says. */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define FORGIVING_MS 600000UL
#define HARM_MS 10000U
#define BLIND_MS 8500 /* rides out 8 s of lost readings, and still cuts within 10 s */
#define IMMINENT_MS 3000UL

static const uint8_t alarms_of[FAULT_COUNT] = {
    [FAULT_CELL_LOW] = BOOSTED_ALARM_CELL_LOW,
    [FAULT_CELL_HIGH] = BOOSTED_ALARM_CELL_HIGH,
    [FAULT_SHORT_CIRCUIT] = BOOSTED_ALARM_SHORT_CIRCUIT,
    [FAULT_OVER_CURRENT] = BOOSTED_ALARM_OVER_CURRENT,
    [FAULT_CHIP] = BOOSTED_ALARM_INTERNAL | BOOSTED_ALARM_OVERRIDDEN,
};

static uint32_t duration_ms(const struct boosted_limits *limits, uint8_t time)
{
    switch (time) {
    case TIME_1_S:
        return 1000;
    case TIME_2_S:
        return 2000;
    case TIME_6_S:
        return 6000;
    case TIME_10_S:
        return 10000;
    case TIME_WARNING:
        return (uint32_t)limits->warning_ms;
    case TIME_RETRY:
        return (uint32_t)limits->retry_s * 1000;
    case TIME_CHIP_RETRY:
        return (uint32_t)limits->chip_retry_s * 1000;
    case TIME_BLIND:
        return (uint32_t)clamp(limits->warning_ms, BLIND_MS, INT32_MAX);
    default:
        return 0;
    }
}

static void latch_if_harmed(struct guard *guard, const struct step *step, enum fault fault,
                            const struct cause *cause)
{
    uint16_t *harming_ms = &guard->timers[fault].harming_ms;

    *harming_ms = count_up_16(*harming_ms, cause->harmful ? step->elapsed_ms : 0);
    if (fault_kinds[fault].latching == LATCH_IF_HARMED &&
        (cause->ruinous || *harming_ms >= HARM_MS)) {
        guard->latched |= FAULT_BIT(fault);
    }
}

static void trip(struct guard *guard, const struct step *step, enum fault fault,
                 const struct cause *cause)
{
    const struct boosted_fault_event event = {step->inputs->time_s, (uint8_t)fault, cause->where,
                                              cause->value};
    const uint8_t latching = fault_kinds[fault].latching;
    struct fault_timer *timer = &guard->timers[fault];

    guard->active |= FAULT_BIT(fault);
    timer->lasted_ms = timer->harming_ms = 0;
    boosted_fault_ring_add(&guard->ring, &event);
    latch_if_harmed(guard, step, fault, cause);
    if (latching == LATCH_AFTER_RETRIES && timer->retries < guard->limits->retries) {
        timer->retries++;
    } else if (latching == LATCH_AFTER_RETRIES || latching == LATCH_AT_ONCE) {
        guard->latched |= FAULT_BIT(fault);
    }
}

static void follow_active(struct guard *guard, const struct step *step, enum fault fault,
                          const struct cause *cause)
{
    const struct fault_kind *kind = &fault_kinds[fault];
    const uint32_t bit = FAULT_BIT(fault);
    struct fault_timer *timer = &guard->timers[fault];

    /* A cause that needs no time to trip is held from its end, so that one that flickers stays. */
    timer->lasted_ms = cause->present && kind->delay == TIME_NONE
                           ? 0
                           : count_up(timer->lasted_ms, step->elapsed_ms);
    latch_if_harmed(guard, step, fault, cause);
    if (cause->gone && !cause->present && !(guard->latched & bit) &&
        timer->lasted_ms >= duration_ms(guard->limits, kind->hold)) {
        guard->active &= ~bit;
        guard->alarms_to_clear |= alarms_of[fault] & step->sample.alarms;
        timer->lasted_ms = 0;
    }
}

static void follow_inactive(struct guard *guard, const struct step *step, enum fault fault,
                            const struct cause *cause)
{
    const uint32_t bit = FAULT_BIT(fault);
    const bool was_pending = guard->pending & bit;
    struct fault_timer *timer = &guard->timers[fault];

    guard->pending &= ~bit;
    if (cause->present && was_pending && is_read(step)) { /* it went on while readings were lost */
        timer->lasted_ms += guard->unread_ms;
    }
    if (cause->sudden ||
        (cause->present &&
         timer->lasted_ms >= duration_ms(guard->limits, fault_kinds[fault].delay))) {
        trip(guard, step, fault, cause);
    } else if (cause->present) {
        guard->pending |= bit;
        timer->lasted_ms += step->elapsed_ms;
    } else if (fault == FAULT_CHIP_LOST || timer->lasted_ms < step->elapsed_ms) {
        timer->lasted_ms = 0;
    } else { /* it runs down rather than restarts, so that a cause that flickers trips too */
        timer->lasted_ms -= step->elapsed_ms;
    }
}

static void forget_retries(struct guard *guard)
{
    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        guard->timers[fault].retries = 0;
    }
}

static bool needs_readings(enum fault fault)
{
    return fault != FAULT_CHIP_LOST && fault != FAULT_CHIP_RESET && fault != FAULT_SWITCH;
}

void update_faults(struct guard *guard, const struct step *step)
{
    bool retrying = false;

    guard->active |= guard->latched;
    guard->alarms_to_clear = 0;
    guard->recent_load_a = (uint8_t)clamp(magnitude(step->sample.current_ma) / 1000,
                                          guard->recent_load_a * 3 / 4, UINT8_MAX);
    for (unsigned i = 0; i < FAULT_COUNT; i++) {
        const enum fault fault = (enum fault)i;

        if (is_read(step) || !needs_readings(fault)) {
            struct cause cause = find_cause(guard, step, fault);

            /* The chip cannot tell a broken wire from a full cell. */
            cause.sudden |= (step->sample.alarms & alarms_of[fault]) &&
                            !(fault == FAULT_CELL_HIGH && guard->broken_wire != 0);
            (guard->active & FAULT_BIT(fault) ? follow_active : follow_inactive)(guard, step, fault,
                                                                                 &cause);
        }
        retrying |= (guard->active & FAULT_BIT(fault)) &&
                    fault_kinds[fault].latching == LATCH_AFTER_RETRIES;
    }
    guard->unread_ms = is_read(step) ? 0 : count_up_16(guard->unread_ms, step->elapsed_ms);
    guard->healthy_ms = retrying ? 0 : count_up(guard->healthy_ms, step->elapsed_ms);
    if (guard->healthy_ms >= FORGIVING_MS) {
        forget_retries(guard);
    }
}

uint32_t imminent_faults(const struct guard *guard)
{
    uint32_t faults = guard->active;

    for (unsigned fault = 0; fault < FAULT_COUNT && guard->pending >> fault != 0; fault++) {
        const uint32_t delay_ms = duration_ms(guard->limits, fault_kinds[fault].delay);
        const uint32_t lasted_ms = guard->timers[fault].lasted_ms;
        /* A brief sag, or a wire as it opens, is left to the gentler limit that follows the
         * voltage. */
        const bool brief =
            (fault == FAULT_CELL_LOW || fault == FAULT_DEAD_CELL) && lasted_ms < delay_ms / 3;

        if ((guard->pending & FAULT_BIT(fault)) && lasted_ms + IMMINENT_MS > delay_ms && !brief) {
            faults |= FAULT_BIT(fault);
        }
    }
    return faults;
}

void guard_switches(struct guard *guard, uint8_t failing)
{
    guard->failing_switches = failing;
}

void guard_unlatch(struct guard *guard)
{
    if (guard->latched & FAULT_BIT(FAULT_SHUNT)) {
        guard->shunt_check = (struct shunt_check){0};
    }
    guard->latched = 0;
    guard->leaking_ms = guard->output_up_ms = 0;
    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        guard->timers[fault].harming_ms = 0;
    }
    forget_retries(guard);
}
