#include "boosted/sim.h"
#include "check.h"

TEST(the_ride_drains_brakes_and_charges)
{
    struct boosted_sim sim;
    struct boosted_pack pack;
    uint32_t now_ms = 0xFFFF0000;
    bool braked = false;

    boosted_sim_start(&sim, &boosted_xrb_design, 30, now_ms);
    boosted_sim_update(&sim, now_ms, &pack);
    assert_int_equal(pack.soc_percent, 30);
    for (int second = 0; second < 3600 && !pack.charger_connected; second++) {
        boosted_sim_update(&sim, now_ms += 1000, &pack);
        braked |= pack.current_ma > 3000;
    }
    assert_true(braked && pack.charger_connected);
    assert_int_equal(pack.soc_percent, 0);
    for (int second = 0; second < 10000 && pack.charger_connected; second++) {
        boosted_sim_update(&sim, now_ms += 1000, &pack);
    }
    assert_int_equal(pack.soc_percent, 100);
    assert_int_equal(pack.origin, BOOSTED_PACK_SIMULATED);
}

RUN_TESTS(CASE(the_ride_drains_brakes_and_charges))
