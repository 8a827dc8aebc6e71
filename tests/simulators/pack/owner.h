/* Somebody who rides, pauses, charges and switches on and off, one leg of the outing at a time. */
#ifndef SIMULATORS_PACK_OWNER_H
#define SIMULATORS_PACK_OWNER_H

#include "world.h"

enum leg {
    LEG_STAND, /* between two legs */
    LEG_PAUSE,
    LEG_TOWN,
    LEG_CLIMB,
    LEG_DESCENT,
    LEG_STEADY_DESCENT,
    LEG_CHARGE,
    LEG_OFF
};

/** Zero it, and set random. */
struct owner {
    struct random random;
    enum leg leg;
    int32_t leg_ends_ms;
    int32_t stretch_ends_ms;
    double leg_a;    /* what the hill asks for */
    double target_a; /* for this stretch */
    double thumb_s;  /* how quickly the demand follows it */
    double smooth_a;
    double wobble;
    bool rolling;
};

/** Updates world->intent. */
void owner_step(struct owner *owner, struct world *world);

#endif
