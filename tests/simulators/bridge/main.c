/* The bridge simulator. One seed is one network, played with our wire and with plain UDP. */
#include "exemptions.h"
#include "lib/bridge/wire.h"
#include "rules.h"
#include "seeds.h"

#include <stdio.h>

#define DEFAULT_SEEDS 1000
#define RUNS_FOR_MEAN 9

static const char *first_of(const char *earlier_rule, const char *later_rule)
{
    return earlier_rule ? earlier_rule : later_rule;
}

static const char *compare(struct trial *trial)
{
    const char *worse = check_no_worse(trial);

    return first_of(worse, check_tcp_share(trial));
}

static void run_both(struct trial *trial, const struct scenario *scenario, bool tell)
{
    outcome_free(&trial->ours);
    outcome_free(&trial->plain);
    run_scenario(scenario, &native_wire, tell, &trial->ours);
    run_scenario(scenario, &cannelloni_wire, false, &trial->plain);
    add_to_totals(trial);
}

/* Which packets a full buffer drops is luck, for either wire. So a shortfall must hold on average.
 */
static const char *compare_again(struct trial *trial)
{
    struct scenario again = *trial->scenario;

    if (trial->tell) {
        printf("The mean of %d runs of this network, each with other luck:\n", RUNS_FOR_MEAN);
    }
    while (trial->totals.runs < RUNS_FOR_MEAN) {
        again.seed += UINT64_C(1) << 40;
        again.first_frame_us += 7300;
        run_both(trial, &again, false);

        const char *broken = check_once_and_in_order(trial);

        if (broken) {
            return broken;
        }
    }
    return compare(trial);
}

static struct verdict run_trial(uint64_t seed, bool tell)
{
    struct scenario scenario;
    struct scenario lossless;
    struct trial trial = {&scenario, tell};

    scenario_draw(&scenario, seed);
    if (tell) {
        scenario_tell(&scenario);
    }
    run_both(&trial, &scenario, tell);
    if (has_lossless_twin(&scenario, &lossless)) {
        run_scenario(&lossless, &native_wire, false, &trial.lossless);
    }
    const char *broken = check_once_and_in_order(&trial);

    broken = first_of(broken, check_none_lost(&trial));
    broken = first_of(broken, check_known_link(&trial));
    broken = first_of(broken, check_redundancy(&trial));
    if (compare(&trial) && !broken) {
        broken = compare_again(&trial);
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
