/* Uses the guard, the gauge and derating as a program may. The tests build it with each release's
 * headers, so it uses only what the first release had. */
#include <boosted/bms.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition)
#define DEAD_CELL BOOSTED_FAULT_BIT(BOOSTED_FAULT_DEAD_CELL)

static struct boosted_limits limits;

static void check(bool holds, const char *condition)
{
    if (!holds) {
        fprintf(stderr, "not so: %s\n", condition);
        exit(1);
    }
}

static void guard_for(struct boosted_guard *guard, uint16_t first_cell_mv, unsigned steps)
{
    const struct boosted_surroundings on = {BOOSTED_WISH_ON, BOOSTED_OUTPUT_CHARGED,
                                            BOOSTED_CHARGER_ABSENT, .time_s = 77};

    while (steps-- > 0) {
        struct boosted_sample sample = {BOOSTED_SAMPLE_GOOD,
                                        3,
                                        {first_cell_mv, 3800, 3800},
                                        .sensor_count = 1,
                                        {2500},
                                        .charge_on = guard->charge_on,
                                        .discharge_on = guard->discharge_on};

        boosted_sample_rank(&sample);
        boosted_guard_step(guard, &sample, NULL, &on, 250);
    }
}

static void zero_a_guard_and_restore_its_faults(void)
{
    struct boosted_guard guard = {.limits = &limits};

    guard_for(&guard, 500, 80);
    CHECK(guard.latched == DEAD_CELL && guard.state == BOOSTED_STATE_FAULT);
    const struct boosted_fault_ring ring = guard.ring;
    const struct boosted_fault_event *event = boosted_fault_ring_at(&ring, 0);
    CHECK(event && event->time_s == 77 && boosted_fault_kinds[event->fault].name);

    memset(&guard, 0, sizeof guard);
    guard.limits = &limits;
    guard_for(&guard, 3800, 8);
    CHECK(guard.discharge_on && guard.active == 0 && guard.ring.total == 0);

    memset(&guard, 0, sizeof guard);
    guard.limits = &limits;
    guard.ring = ring;
    guard.latched = DEAD_CELL;
    guard_for(&guard, 3800, 80);
    CHECK(!guard.discharge_on && guard.active == DEAD_CELL && guard.ring.total == ring.total);
    CHECK(strcmp(boosted_state_names[guard.state], "fault") == 0);
    boosted_guard_unlatch(&guard);
    guard_for(&guard, 3800, 80);
    CHECK(guard.discharge_on && guard.latched == 0);
}

static unsigned steps_to_cut(struct boosted_guard *guard)
{
    unsigned steps = 0;

    for (; guard->discharge_on && steps < 1000; steps++) {
        guard_for(guard, 2300, 1);
    }
    return steps;
}

static void copy_a_guard_in_the_middle_of_a_warning(void)
{
    struct boosted_guard guard = {.limits = &limits};

    guard_for(&guard, 3800, 8);
    struct boosted_guard healthy = guard;
    guard_for(&guard, 2300, 5);
    CHECK(guard.pending == BOOSTED_FAULT_BIT(BOOSTED_FAULT_CELL_LOW));
    struct boosted_guard copy = guard;
    const unsigned steps = steps_to_cut(&guard);

    CHECK(steps < 20 && steps_to_cut(&copy) == steps && steps_to_cut(&healthy) == steps + 5);
}

static void ride(struct boosted_gauge *gauge, unsigned from_s, unsigned to_s)
{
    for (unsigned s = from_s; s < to_s; s++) {
        const int32_t current_ma = s / 7 % 2 ? -12000 : -1000;

        boosted_gauge_step(gauge, (uint16_t)(4000 - (int32_t)s / 3 + current_ma / 90), current_ma,
                           1000);
    }
}

static void copy_a_gauge_and_start_it_again(void)
{
    struct boosted_gauge gauge;

    memset(&gauge, 0xA5, sizeof gauge);
    boosted_gauge_start(&gauge, &boosted_xrb_design, 4002, 8000);
    ride(&gauge, 0, 300);
    struct boosted_gauge copy = gauge;
    ride(&gauge, 300, 600);
    CHECK(gauge.soc_centi_percent + 1000 < copy.soc_centi_percent);
    ride(&copy, 300, 600);
    CHECK(copy.soc_centi_percent == gauge.soc_centi_percent &&
          copy.resistance_uohm == gauge.resistance_uohm);
    boosted_gauge_start(&gauge, &boosted_xrb_design, 4002, 8000);
    ride(&gauge, 0, 600);
    CHECK(copy.soc_centi_percent == gauge.soc_centi_percent);
}

static void derate_for_a_coming_cut(void)
{
    struct boosted_strain strain = {BOOSTED_LI_ION, 15000, 30000};
    struct boosted_allowance allowance = {0};
    struct boosted_pack pack;

    for (int step = 0; step < 40; step++) {
        boosted_pack_fixed(&pack, &boosted_xrb_design, 6000);
        boosted_allowance_step(&allowance, &limits, &strain, 250, &pack);
        CHECK(allowance.discharge_ma == pack.discharge_limit_ma);
        CHECK(step > 0 || (pack.discharge_limit_ma > 15000 && pack.soc_percent == 60));
        strain.cut_is_near = strain.discharge_ending = true;
    }
    CHECK(pack.discharge_limit_ma == 0 && pack.soc_percent == 0 && pack.braking_limit_ma > 0);
}

int main(void)
{
    boosted_default_limits(&limits, BOOSTED_LI_ION);
    zero_a_guard_and_restore_its_faults();
    copy_a_guard_in_the_middle_of_a_warning();
    copy_a_gauge_and_start_it_again();
    derate_for_a_coming_cut();
    return 0;
}
