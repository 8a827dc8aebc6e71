/* The command line of a simulator: runs seeds on every processor, or tells the story of one. */
#ifndef SIMULATORS_SEEDS_H
#define SIMULATORS_SEEDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct verdict {
    const char *broken; /* the rule that was broken, as a string constant; or NULL */
    double simulated_s;
};

struct simulator {
    const char *name;
    uint64_t default_seeds;
    /** With @p tell, it prints what happens as it goes. */
    struct verdict (*run)(uint64_t seed, bool tell);
};

/** Returns the exit status: 0 if no rule was broken, 1 if one was, and 2 for wrong usage. */
int simulator_main(const struct simulator *simulator, int argc, char **argv);

#endif
