/* boosted/guard.h, over the private guard. */
#include "lib/compat/adapters.h"
#include "lib/compat/private_state.h"

#include <string.h>

/* Only what was private in every release: the members around it were padding in the first. */
#define PRIVATE_AT offsetof(struct boosted_guard, watches)
#define PRIVATE_ROOM (offsetof(struct boosted_guard, wanted) - PRIVATE_AT)

#define SHARED_MEMBERS(DO, released, guard) \
    DO(released, guard, ring)               \
    DO(released, guard, state)              \
    DO(released, guard, charge_on)          \
    DO(released, guard, discharge_on)       \
    DO(released, guard, precharge_on)       \
    DO(released, guard, heater_on)          \
    DO(released, guard, balancing)          \
    DO(released, guard, alarms_to_clear)    \
    DO(released, guard, charger)            \
    DO(released, guard, full)

#define SAME(a, b) _Static_assert((int)(a) == (int)(b), #b " has moved")
SAME(BOOSTED_STATE_SHUTTING_DOWN, GUARD_SHUTTING_DOWN);
SAME(BOOSTED_WISH_AS_FOUND, OUTPUT_REQUEST_AS_FOUND);
SAME(BOOSTED_CHARGER_PRESENT, CHARGER_PRESENT);
SAME(BOOSTED_OUTPUT_CHARGED, OUTPUT_CHARGED);
SAME(BOOSTED_FAULT_SWITCH, FAULT_SWITCH);
SAME(BOOSTED_SWITCH_HEATER, GUARD_SWITCH_HEATER);
_Static_assert(PRIVATE_ROOM >= PRIVATE_STATE_MIN_ROOM, "no room for a handle");

const char *const boosted_state_names[] = {GUARD_STATE_NAMES};

/* Our own set is kept only while it has a newer fault, and the caller has not changed theirs. */
static void load_faults(uint32_t released, uint32_t *faults)
{
    *faults = released_faults(*faults) == released ? *faults : released;
}

static void store_faults(uint32_t *released, uint32_t *faults)
{
    *released = released_faults(*faults);
    *faults = *faults == *released ? 0 : *faults;
}

void guard_load(const struct boosted_guard *released, struct bms *bms)
{
    private_state_load((const char *)released + PRIVATE_AT, PRIVATE_ROOM, bms, sizeof *bms);
    bms->guard.limits = released->limits;
    SHARED_MEMBERS(LOAD_MEMBER, released, &bms->guard)
    load_faults(released->pending, &bms->guard.pending);
    load_faults(released->active, &bms->guard.active);
    load_faults(released->latched, &bms->guard.latched);
}

void guard_store(struct boosted_guard *released, struct bms *bms)
{
    released->limits = bms->guard.limits;
    bms->guard.limits = NULL;
    release_ring(&bms->guard.ring);
    SHARED_MEMBERS(STORE_MEMBER, released, &bms->guard)
    store_faults(&released->pending, &bms->guard.pending);
    store_faults(&released->active, &bms->guard.active);
    store_faults(&released->latched, &bms->guard.latched);
    private_state_store((char *)released + PRIVATE_AT, PRIVATE_ROOM, bms, sizeof *bms);
}

struct bms_inputs inputs_of(const struct boosted_surroundings *surroundings)
{
    return (struct bms_inputs){
        .output_request = (enum output_request)surroundings->output_wish,
        .output_level = (enum output_level)surroundings->output_level,
        .charger = (enum charger_input)surroundings->charger,
        .limp = surroundings->limp,
        .parked = surroundings->parked,
        .has_fet_sensors = surroundings->has_fet_sensors,
        .charge_fet_centi_c = surroundings->charge_fet_centi_c,
        .discharge_fet_centi_c = surroundings->discharge_fet_centi_c,
        .time_s = surroundings->time_s,
    };
}

void boosted_guard_step(struct boosted_guard *guard, const struct boosted_sample *sample,
                        const struct boosted_sample *second,
                        const struct boosted_surroundings *surroundings, uint16_t elapsed_ms)
{
    const struct bms_inputs inputs = inputs_of(surroundings);
    struct bms bms;

    guard_load(guard, &bms);
    guard_step(&bms.guard, sample, second, &inputs, elapsed_ms);
    guard_store(guard, &bms);
}

void boosted_guard_switches(struct boosted_guard *guard, uint8_t failing)
{
    struct bms bms;

    guard_load(guard, &bms);
    guard_switches(&bms.guard, failing);
    guard_store(guard, &bms);
}

void boosted_guard_unlatch(struct boosted_guard *guard)
{
    struct bms bms;

    guard_load(guard, &bms);
    guard_unlatch(&bms.guard);
    guard_store(guard, &bms);
}
