/* The pack simulator. One seed is one outing, on which the rules are checked at every step. */
#include "circuit.h"
#include "host.h"
#include "owner.h"
#include "rules/rules.h"
#include "scenario.h"
#include "seeds.h"

#define AGEING_MS 100
#define DEFAULT_SEEDS 2000

/* Three crashes within a minute switch the firmware off on purpose, so these are further apart. */
static int32_t next_restart_ms(struct random *random, int32_t now_ms)
{
    return now_ms + (int32_t)random_between(random, 70e3, 2400e3);
}

static void run_physics(struct world *world, struct sensors *sensors)
{
    circuit_step(world);
    cells_carry(&world->cells, world->circuit.pack_a, STEP_S);
    if (world->now_ms % AGEING_MS == 0) {
        cells_age(&world->cells, world->build.air_c, AGEING_MS / 1000.0);
    }
    sensors_step(sensors);
}

static struct verdict run_outing(uint64_t seed, bool tell_story)
{
    struct random random = {seed};
    struct world world = {.tell = tell_story, .restarted_ms = LONG_AGO_MS};
    const int32_t length_ms = scenario_draw(&world, &random);
    const struct host *host = world.build.firmware ? &firmware_host : &daemon_host;
    struct owner owner = {random_split(&random), .thumb_s = 0.2};
    int32_t restart_ms = next_restart_ms(&random, 0);
    struct sensors sensors;
    struct rules rules;
    struct world before = world;

    sensors_make(&sensors, &world, random_split(&random));
    host->start(&world, &sensors, random_split(&random));
    rules_start(&rules, &world);
    for (; world.now_ms < length_ms; world.now_ms += STEP_MS) {
        if (world.now_ms == world.failure.at_ms) {
            scenario_tell_failure(&world);
        }
        owner_step(&owner, &world);
        run_physics(&world, &sensors);

        const char *broken = rules_check(&rules);
        if (broken) {
            tell(&world, "BROKEN: %s", broken);
            return (struct verdict){broken, world.now_ms / 1000.0};
        }
        if (world.now_ms >= restart_ms && world.manager_running && !world.readings_lost) {
            host->restart();
            world.restarted_ms = world.now_ms;
            restart_ms = next_restart_ms(&random, world.now_ms);
        }
        host->step();
        if (tell_story) {
            tell_changes(&world, &before);
            before = world;
        }
    }
    return (struct verdict){NULL, length_ms / 1000.0};
}

int main(int argc, char **argv)
{
    static const struct exemption exemptions[] = {EXEMPTIONS(EXEMPTION_ROW)};
    static const struct simulator pack = {"pack", DEFAULT_SEEDS, run_outing, exemptions,
                                          EXEMPTION_COUNT};

    return simulator_main(&pack, argc, argv);
}
