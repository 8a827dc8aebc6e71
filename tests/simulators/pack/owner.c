#include "owner.h"

#include <math.h>

#define WOBBLE_S 1.5
#define WOBBLE_KICK 0.02 /* gives a standard deviation of 10 % */

static int32_t in_seconds(struct owner *owner, const struct world *world, double min_s,
                          double max_s)
{
    return world->now_ms + (int32_t)(1000 * random_between(&owner->random, min_s, max_s));
}

static void set_switch(struct world *world, bool on)
{
    if (world->intent.switched_on != on) {
        world->intent.switched_on = on;
        tell(world, "OWNER: switches %s", on ? "on" : "off");
    }
}

static enum leg draw_leg(struct owner *owner, const struct world *world)
{
    static const enum leg legs[] = {
        LEG_TOWN,           LEG_TOWN,  LEG_TOWN,  LEG_CLIMB,  LEG_CLIMB,  LEG_DESCENT, LEG_DESCENT,
        LEG_STEADY_DESCENT, LEG_PAUSE, LEG_PAUSE, LEG_CHARGE, LEG_CHARGE, LEG_OFF};
    const enum leg leg = legs[random_below(&owner->random, sizeof legs / sizeof *legs)];

    /* A charge ends only on a pack that is nearly full, so such a pack is charged more often. */
    if (world->intent.switched_on && fabs(world->cells.highest_v - 3.94) < 0.04 &&
        random_chance(&owner->random, 0.4)) {
        return LEG_CHARGE;
    }
    /* A board that has no power is mostly given up on. */
    return world->intent.switched_on && !world->circuit.discharge_fet && leg != LEG_CHARGE &&
                   random_chance(&owner->random, 0.5)
               ? LEG_OFF
               : leg;
}

static void begin_leg(struct owner *owner, struct world *world)
{
    struct random *random = &owner->random;

    owner->leg = draw_leg(owner, world);
    owner->rolling = false;
    owner->stretch_ends_ms = world->now_ms;
    if (owner->leg == LEG_CHARGE) {
        set_switch(world, world->intent.switched_on && random_chance(random, 0.7));
    } else if (owner->leg == LEG_OFF) {
        set_switch(world, false);
    } else if (!world->intent.switched_on) { /* and then waits for the ESC to start */
        set_switch(world, true);
        owner->leg = LEG_STAND;
        owner->leg_ends_ms = in_seconds(owner, world, 6, 15);
        return;
    }
    switch (owner->leg) {
    case LEG_TOWN:
        owner->leg_ends_ms = in_seconds(owner, world, 30, 400);
        tell(world, "OWNER: rides through town");
        break;
    case LEG_CLIMB:
        owner->leg_a = -random_between(random, 10, world->build.esc_max_a);
        owner->leg_ends_ms = in_seconds(owner, world, 20, 500);
        tell(world, "OWNER: climbs at %.0f A", -owner->leg_a);
        break;
    case LEG_DESCENT:
    case LEG_STEADY_DESCENT:
        owner->leg_a = random_between(random, 1, random_chance(random, 0.5) ? 5 : 22);
        owner->leg_ends_ms = in_seconds(owner, world, 10, random_chance(random, 0.3) ? 800 : 120);
        if (world->cells.hottest_c > 75) { /* what went up comes down, and heats it further */
            owner->leg_a = 22;
            owner->leg_ends_ms += 300000;
        }
        tell(world, "OWNER: rolls off with no throttle, and brakes at %s %.1f A",
             owner->leg == LEG_DESCENT ? "about" : "a steady", owner->leg_a);
        break;
    case LEG_CHARGE:
        owner->leg_ends_ms = in_seconds(owner, world, 20, random_chance(random, 0.2) ? 7000 : 900);
        owner->stretch_ends_ms = in_seconds(owner, world, 10, 3000);
        world->intent.plugged_in = true;
        tell(world, "OWNER: plugs the charger in");
        break;
    default:
        owner->leg_ends_ms = in_seconds(owner, world, 12, random_chance(random, 0.2) ? 700 : 90);
        tell(world, "OWNER: waits");
        break;
    }
}

static void end_leg(struct owner *owner, struct world *world)
{
    if (world->intent.plugged_in) {
        world->intent.plugged_in = false;
        tell(world, "OWNER: unplugs the charger");
    }
    owner->leg = LEG_STAND;
    owner->leg_ends_ms = in_seconds(owner, world, 6, 12);
    owner->target_a = 0;
    owner->thumb_s = 0.2;
    owner->rolling = false;
}

static void begin_town_stretch(struct owner *owner, const struct world *world)
{
    struct random *random = &owner->random;
    const unsigned kind = owner->rolling ? random_below(random, 6) : 0;

    owner->target_a = kind == 0   ? -random_between(random, 12, world->build.esc_max_a)
                      : kind <= 2 ? -random_between(random, 3, 12)
                      : kind == 3 ? random_between(random, 2, 22)
                                  : 0;
    owner->stretch_ends_ms = in_seconds(owner, world, 1, kind == 0 || kind == 3 ? 6 : 25);
    owner->rolling = kind != 5;
}

static void begin_stretch(struct owner *owner, const struct world *world)
{
    struct random *random = &owner->random;

    owner->thumb_s = random_between(random, 0.05, 0.6);
    switch (owner->leg) {
    case LEG_TOWN:
        begin_town_stretch(owner, world);
        break;
    case LEG_CLIMB:
        owner->target_a = owner->leg_a;
        owner->stretch_ends_ms = NEVER_MS;
        owner->rolling = true;
        break;
    case LEG_DESCENT:
    case LEG_STEADY_DESCENT:
        owner->target_a = owner->rolling && owner->target_a == 0 ? owner->leg_a : 0;
        owner->stretch_ends_ms = owner->target_a == 0        ? in_seconds(owner, world, 0.5, 8)
                                 : owner->leg == LEG_DESCENT ? in_seconds(owner, world, 5, 300)
                                                             : NEVER_MS;
        owner->rolling = true;
        break;
    case LEG_CHARGE: /* now and then, a touch of the throttle with the wheels in the air */
        owner->target_a =
            owner->target_a == 0 && world->intent.switched_on ? -random_between(random, 4, 8) : 0;
        owner->stretch_ends_ms = owner->target_a != 0 ? in_seconds(owner, world, 1, 3)
                                                      : in_seconds(owner, world, 400, 3000);
        break;
    default:
        owner->stretch_ends_ms = NEVER_MS;
        break;
    }
}

void owner_step(struct owner *owner, struct world *world)
{
    struct intent *intent = &world->intent;

    if (world->now_ms >= owner->leg_ends_ms) {
        (owner->leg == LEG_STAND ? begin_leg : end_leg)(owner, world);
    }
    if (world->now_ms >= owner->stretch_ends_ms) {
        begin_stretch(owner, world);
    }
    intent->steady = owner->leg == LEG_STEADY_DESCENT;
    owner->smooth_a += (owner->target_a - owner->smooth_a) * STEP_S / owner->thumb_s;
    if (owner->target_a == 0 && fabs(owner->smooth_a) < 0.02) {
        owner->smooth_a = intent->demand_a = 0;
    } else {
        owner->wobble += random_between(&owner->random, -WOBBLE_KICK, WOBBLE_KICK) -
                         owner->wobble * STEP_S / WOBBLE_S;
        intent->demand_a = owner->smooth_a * (1 + (intent->steady ? 0 : owner->wobble));
    }
    intent->speed = owner->rolling ? fmin(intent->speed + STEP_S / 4, 0.7)
                                   : fmax(intent->speed - STEP_S / 4, 0);
}
