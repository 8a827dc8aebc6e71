/* The released manager, beside the private one in an identical world. */
#include "boosted/bms.h"
#include "check.h"
#include "lib/compat/adapters.h"
#include "sim/pack.h"

#include <string.h>

static void ignore_line(void *context, enum boosted_log_level level, const char *line)
{
    (void)context;
    (void)level;
    (void)line;
}

static struct boosted_surroundings surroundings_of(const struct bms_inputs *inputs)
{
    return (struct boosted_surroundings){(enum boosted_wish)inputs->output_request,
                                         (enum boosted_output_level)inputs->output_level,
                                         (enum boosted_charger)inputs->charger,
                                         inputs->limp,
                                         inputs->parked,
                                         inputs->has_fet_sensors,
                                         inputs->charge_fet_centi_c,
                                         inputs->discharge_fet_centi_c,
                                         inputs->time_s};
}

static void assert_alike(const struct boosted_bms *released, const struct bms *bms)
{
    assert_int_equal(released->guard.active, released_faults(bms->guard.active));
    assert_int_equal(released->guard.pending, released_faults(bms->guard.pending));
    assert_int_equal(released->guard.latched, released_faults(bms->guard.latched));
    assert_int_equal(released->guard.ring.total, bms->guard.ring.total);
    assert_int_equal(released->guard.state, bms->guard.state);
    assert_int_equal(released->guard.charge_on, bms->guard.charge_on);
    assert_int_equal(released->guard.discharge_on, bms->guard.discharge_on);
    assert_int_equal(released->guard.balancing, bms->guard.balancing);
    assert_int_equal(released->gauge.soc_centi_percent, bms->gauge.soc_centi_percent);
    assert_int_equal(released->gauge.resistance_uohm, bms->gauge.resistance_uohm);
    assert_int_equal(released->pack.soc_percent, bms->pack.soc_percent);
    assert_int_equal(released->pack.mean_current_ma, bms->pack.mean_current_ma);
    assert_int_equal(released->pack.discharge_limit_ma, bms->pack.discharge_limit_ma);
    assert_int_equal(released->pack.braking_limit_ma, bms->pack.braking_limit_ma);
}

TEST(the_released_manager_decides_as_ours_does_though_it_is_copied_at_every_step)
{
    static struct sim_pack ours;
    static struct sim_pack theirs;
    static struct boosted_bms places[2];
    struct boosted_limits limits;
    uint64_t seed = 20;
    uint32_t seen = 0;

    boosted_default_limits(&limits, BOOSTED_LI_ION);
    ours = theirs =
        (struct sim_pack){{boosted_xrb_design, &limits, .log = ignore_line}, {OUTPUT_REQUEST_ON}};
    sim_pack_start(&ours, NULL, 60, 4);
    sim_pack_start(&theirs, NULL, 60, 4);
    const struct boosted_bms_config config = {boosted_xrb_design,       &limits,
                                              theirs.config.wiring,     theirs.config.i2c,
                                              theirs.config.second_i2c, .log = ignore_line};

    boosted_bms_start(&places[0], &config, NULL, 0);
    for (unsigned step = 0; step < 40000; step++) {
        struct boosted_bms *released = &places[(step + 1) % 2];

        *released = places[step % 2];
        memset(&places[step % 2], 0xA5, sizeof places[0]);
        if (random_next(&seed) % 97 == 0) {
            const uint32_t choice = random_next(&seed) % (3 * SIM_INJECTABLE_FAULTS);

            ours.world.injected = choice < SIM_INJECTABLE_FAULTS ? choice : SIM_NO_FAULT;
            ours.rider.activity = random_next(&seed) % 2 ? SIM_CHARGE : SIM_RIDE;
            guard_unlatch(&ours.bms.guard);
            boosted_guard_unlatch(&released->guard);
        }
        sim_pack_ride(&ours);

        const struct boosted_surroundings surroundings = surroundings_of(&ours.inputs);
        theirs.world.injected = ours.world.injected;
        theirs.world.load_ma = ours.world.load_ma;
        theirs.world.charger_plugged = ours.world.charger_plugged;
        sim_world_run(&theirs.world, BOOSTED_BMS_STEP_MS);
        boosted_bms_step(released, &surroundings, ours.now_ms);
        theirs.world.precharge_on = released->guard.precharge_on;
        theirs.world.heater_on = released->guard.heater_on;
        assert_alike(released, &ours.bms);
        seen |= released->guard.active;
    }
    assert_int_equal(seen, BOOSTED_FAULT_BIT(BOOSTED_FAULT_COUNT) - 1);
}

TEST(the_released_faults_have_our_numbers_and_words)
{
    for (unsigned fault = 0; fault < BOOSTED_FAULT_KIND_COUNT; fault++) {
        assert_string_equal(boosted_fault_kind_of(fault)->name, fault_kinds[fault].name);
        assert_string_equal(boosted_fault_kind_of(fault)->meaning, fault_kinds[fault].meaning);
    }
}

TEST(a_newer_fault_has_a_released_number_and_its_own_words)
{
    struct boosted_limits limits;
    struct boosted_guard guard = {.limits = &limits};
    struct boosted_sample sample = {BOOSTED_SAMPLE_GOOD, 1, {3800}, .discharge_on = true};
    const struct boosted_surroundings on = {BOOSTED_WISH_ON, .charger = BOOSTED_CHARGER_ABSENT};
    struct boosted_text text;

    boosted_default_limits(&limits, BOOSTED_LI_ION);
    for (int step = 0; step < 400; step++) { /* a reading that the voltage never answers */
        sample.current_ma = step < 40 ? 0 : -9000;
        boosted_guard_step(&guard, &sample, NULL, &on, 250);
    }
    const struct boosted_fault_event *event = boosted_fault_ring_at(&guard.ring, 0);
    assert_true(guard.discharge_on && guard.latched == BOOSTED_FAULT_BIT(BOOSTED_FAULT_WIRING));
    assert_int_equal(event->fault, BOOSTED_FAULT_WIRING);
    boosted_describe_fault(event, &text);
    assert_string_equal(text.chars, "the shunt is reversed, dead or stuck: -9000 mA");
}

RUN_TESTS(CASE(a_newer_fault_has_a_released_number_and_its_own_words),
          CASE(the_released_manager_decides_as_ours_does_though_it_is_copied_at_every_step),
          CASE(the_released_faults_have_our_numbers_and_words))
