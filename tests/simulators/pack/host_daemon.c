/* The manager as boostedd/packs/bq_thread.c runs it, with a state file and a precharge pin. */
#include "host.h"
#include "portable/bms/app_default_limits.h"
#include "portable/bms/manager.h"

#define MAX_SILENT_START_MS 600 /* as boostedd/profiles/portable.c waits */

static struct pi {
    struct world *world;
    struct random random;
    struct boosted_limits limits;
    struct bms_config config;
    struct bms bms;
    struct bms_saved_state saved;
    bool has_saved;
    int32_t started_ms;
    int32_t due_ms;
} pi;

static void log_line(void *context, enum boosted_log_level level, const char *line)
{
    (void)level;
    host_read_log(context, line);
}

static void start(struct world *world, struct sensors *sensors, struct random random)
{
    const bool lifepo4 = world->cells.lifepo4;

    pi = (struct pi){world, random};
    pi.config = (struct bms_config){
        .design = lifepo4 ? boosted_srb_design : boosted_xrb_design,
        .limits = &pi.limits,
        .wiring = {lifepo4 ? BOOSTED_BQ_12_CELLS : BOOSTED_BQ_13_CELLS, 7, 2000},
        .i2c = &sensors->i2c,
        .context = world,
        .log = log_line,
    };
    app_default_limits(&pi.limits, pi.config.design.chemistry);
    pi.limits.shared_port = world->build.shared_port;
    pi.due_ms = (int32_t)random_below(&pi.random, BMS_STEP_MS);
    sim_chip_boot(&world->chip);
}

static enum charger_input charger_input(const struct world *world)
{
    const bool active =
        has_failed(world, CHARGER_INPUT_STUCK) ? world->failure.variant : world->intent.plugged_in;

    return !world->build.has_charger_input ? CHARGER_UNKNOWN
           : active                        ? CHARGER_PRESENT
                                           : CHARGER_ABSENT;
}

static void save(bool always)
{
    struct bms_saved_state now;

    bms_save_state(&pi.bms, &now);
    if (always || bms_state_is_worth_saving(&now, &pi.saved)) {
        pi.saved = now;
        pi.has_saved = true;
    }
}

static void tell_esc(struct world *world)
{
    const struct boosted_pack *pack = &pi.bms.pack;

    if (pack->origin != BOOSTED_PACK_WAITING ||
        world->now_ms - pi.started_ms >= MAX_SILENT_START_MS) {
        world->told = (struct told){pack->faulted || pack->origin != BOOSTED_PACK_LIVE,
                                    pack->discharge_limit_ma / 1000.0,
                                    pack->braking_limit_ma / 1000.0, pack->soc_percent};
    }
}

static void step(void)
{
    struct world *world = pi.world;

    if (world->now_ms < pi.due_ms) {
        return;
    }
    const struct bms_inputs inputs = {
        .output_request = world->intent.switched_on ? OUTPUT_REQUEST_ON : OUTPUT_REQUEST_OFF,
        .charger = charger_input(world),
    };
    if (!world->manager_running) {
        world->manager_running = true;
        pi.started_ms = world->now_ms;
        bms_start(&pi.bms, &pi.config, pi.has_saved ? &pi.saved : NULL, (uint32_t)pi.due_ms);
    }
    bms_step(&pi.bms, &inputs, (uint32_t)pi.due_ms);
    world->circuit.precharge = pi.bms.guard.precharge_on;
    pi.due_ms += bms_next_step_ms(&pi.bms);
    tell_esc(world);
    save(false);
}

static void restart(void)
{
    struct world *world = pi.world;
    const bool killed = random_chance(&pi.random, 0.5);

    tell(world, "RESTART: the daemon %s", killed ? "is killed" : "is stopped");
    if (!killed) {
        bms_stop(&pi.bms, BMS_AT_EXIT_AUTO);
        save(true);
    }
    world->circuit.precharge = false;
    world->manager_running = false;
    pi.due_ms = world->now_ms + (int32_t)random_between(&pi.random, 300, 3000);
}

const struct host daemon_host = {start, step, restart};
