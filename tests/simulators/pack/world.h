/* All that is true at one moment of an outing. The rules see this, and nothing of the manager. */
#ifndef SIMULATORS_PACK_WORLD_H
#define SIMULATORS_PACK_WORLD_H

#include "cells.h"
#include "sim/chip.h"

#define STEP_MS 10
#define STEP_S (STEP_MS / 1000.0)
#define NEVER_MS INT32_MAX
#define SHUNT_OHM 0.002

/** What the owner built. It does not change during an outing. */
struct build {
    bool firmware; /* else the daemon's manager, on a Pi */
    bool shared_port;
    bool has_charger_input; /* the firmware's jack, or charger_gpio */
    bool esc_obeys;
    double esc_max_a;
    double esc_standby_a;
    double esc_bleed_s; /* the time constant of its capacitors, once it is off */
    double charger_a;
    double charger_cell_v;
    double charger_rise_s;
    double air_c;
};

enum failure_kind {
    NO_FAILURE,
    THERMISTOR_BREAKS,
    SENSE_WIRE_OPENS,
    SHUNT_REVERSED,
    SHUNT_DEAD,
    SHUNT_STUCK,
    CHARGE_FET_WELDS,
    DISCHARGE_FET_WELDS,
    CHIP_RESETS,
    ONE_READING_WRONG,
    ONE_READING_LOST,
    SOME_READINGS_LOST,
    READINGS_LOST_BRIEFLY,
    READINGS_LOST_FOR_LONG,
    OUTPUT_SHORTS,
    CHARGER_INPUT_STUCK,
    CHARGER_TOO_HIGH,
    CHARGER_TOO_STRONG,
    CELL_DIES,
    FAILURE_KINDS
};

struct failure {
    enum failure_kind kind;
    int32_t at_ms;
    int32_t lasts_ms; /* of a loss of readings, a short, or a wire's drift */
    unsigned where;   /* a thermistor, or a cell */
    double size;      /* a shift in volts, or a stuck reading in amperes */
    bool variant;     /* which of two ways it fails: see scenario.c */
};

/** What the owner is doing. */
struct intent {
    bool switched_on;
    bool plugged_in;
    double demand_a; /* braking is positive */
    double speed;    /* 0 to 1 */
    bool steady;     /* the braking is as smooth as a charger's current */
};

/** The latest that the ESC has heard from the battery. */
struct told {
    bool error;
    double discharge_a;
    double braking_a;
    int soc_percent;
};

struct circuit {
    /* Whether each FET conducts, which a welded one does whatever its gate says. */
    bool charge_fet;
    bool discharge_fet;
    bool precharge;
    double pack_a;    /* into the cells */
    double port_a;    /* the part of that which passes the ESC's port */
    double charger_a; /* the part of it that comes from a charger */
    double diode_a;   /* through the body diode of a FET that is off */
    double output_v;
    double closing_gap_v; /* how far the capacitors were below the pack, if a FET has just closed */
    bool shorted;
    bool esc_running;
    int32_t powered_ms;
    int32_t charging_ms;
};

/** The faults that the owner can read in the log. */
struct logged_faults {
    bool thermistor;
    bool sense_wire;
    bool shunt;
    bool welded_fet;
    bool chip_reset;
    bool dead_cell; /* this one until it recovers; the others for good */
    bool weld_latched;
    bool any_latched;
    int32_t emptied_off_ms;  /* when the firmware last switched itself off for being empty */
    int32_t charge_ended_ms; /* or 0 */
};

struct world {
    int32_t now_ms;
    bool tell; /* print the story */
    struct build build;
    struct failure failure;
    struct intent intent;
    struct cells cells;
    struct circuit circuit;
    struct sim_chip chip;
    bool readings_lost;

    /* From the manager's host. */
    bool manager_running;
    int32_t restarted_ms;
    struct told told;
    struct logged_faults logged;
};

static inline bool has_failed(const struct world *world, enum failure_kind kind)
{
    return world->failure.kind == kind && world->now_ms >= world->failure.at_ms;
}

static inline bool shunt_has_failed(const struct world *world)
{
    return has_failed(world, SHUNT_REVERSED) || has_failed(world, SHUNT_DEAD) ||
           has_failed(world, SHUNT_STUCK);
}

/** For a failure that ends again. */
static inline bool failure_lasts(const struct world *world)
{
    return world->now_ms >= world->failure.at_ms &&
           world->now_ms - world->failure.at_ms < world->failure.lasts_ms;
}

/** Prints a line of the story, after the time and the pack's state. */
__attribute__((format(printf, 2, 3))) void tell(const struct world *world, const char *format, ...);

/** Tells of what has changed since @p before. */
void tell_changes(const struct world *world, const struct world *before);

#endif
