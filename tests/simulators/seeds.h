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

/** A case in which a rule is not held. Without it, the seed breaks that rule. */
struct exemption {
    const char *name;
    uint64_t seed;
    const char *reason;
};

/** The index of the exemption that the checker must do without, or -1. */
extern int simulator_without;

/* A simulator lists its exemptions once, and makes their numbers and their table with these. */
#define EXEMPTION_NUMBER(name, seed, reason) EXEMPTION_##name,
#define EXEMPTION_ROW(name, seed, reason) {#name, seed, reason},
#define EXEMPT(name, condition) ((condition) && simulator_without != EXEMPTION_##name)

struct simulator {
    const char *name;
    uint64_t default_seeds;
    /** With @p tell, it prints what happens as it goes. */
    struct verdict (*run)(uint64_t seed, bool tell);
    const struct exemption *exemptions;
    int exemption_count;
};

/** Returns the exit status: 0 if no rule was broken, 1 if one was, and 2 for wrong usage. */
int simulator_main(const struct simulator *simulator, int argc, char **argv);

#endif
