/* The bridge simulator. One seed is one network, played with our wire and with plain UDP. */
#include "exemptions.h"
#include "lib/bridge/wire.h"
#include "rules.h"
#include "seeds.h"

#include <stddef.h>

#define DEFAULT_SEEDS 1000

static struct verdict run_trial(uint64_t seed, bool tell)
{
    static const char *(*const checks[])(const struct trial *) = {
        check_once_and_in_order, check_none_lost,  check_known_link,
        check_no_worse,          check_redundancy, check_tcp_share};
    struct scenario scenario;
    struct scenario lossless;
    struct trial trial = {&scenario, tell};
    const char *broken = NULL;

    scenario_draw(&scenario, seed);
    if (tell) {
        scenario_tell(&scenario);
    }
    run_scenario(&scenario, &native_wire, tell, &trial.ours);
    run_scenario(&scenario, &cannelloni_wire, false, &trial.plain);
    if (has_lossless_twin(&scenario, &lossless)) {
        run_scenario(&lossless, &native_wire, false, &trial.lossless);
    }
    for (size_t index = 0; index < sizeof checks / sizeof *checks; index++) {
        const char *found = checks[index](&trial);

        broken = broken ? broken : found;
    }
    outcome_free(&trial.ours);
    outcome_free(&trial.plain);
    outcome_free(&trial.lossless);
    return (struct verdict){broken, (double)scenario_length_us(&scenario) / SECOND};
}

int main(int argc, char **argv)
{
    static const struct exemption exemptions[] = {EXEMPTIONS(EXEMPTION_ROW)};
    static const struct simulator bridge = {"bridge", DEFAULT_SEEDS, run_trial, exemptions,
                                            EXEMPTION_COUNT};

    return simulator_main(&bridge, argc, argv);
}
