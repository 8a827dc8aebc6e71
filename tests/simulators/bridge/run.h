/* Plays a scenario with one kind of wire at both ends, and records what became of each frame. */
#ifndef SIMULATORS_BRIDGE_RUN_H
#define SIMULATORS_BRIDGE_RUN_H

#include "scenario.h"

struct wire_type;

struct fate {
    int64_t born_us;
    int64_t arrived_us; /* or NEVER */
};

struct outcome {
    int64_t up_us; /* when both ends first were */
    struct way_outcome {
        struct fate *fates; /* by the frames' numbers */
        uint32_t offered;
        uint32_t delivered;
        uint32_t disordered; /* doubled, damaged, or after a later one */
        uint64_t datagrams;
        uint64_t bytes;
        uint64_t tcp_packets;
    } ways[2];
    uint64_t counted_lost; /* by the two ends */
};

/** With @p tell, it prints a line for each half second. */
void run_scenario(const struct scenario *scenario, const struct wire_type *type, bool tell,
                  struct outcome *outcome);
void outcome_free(struct outcome *outcome);

#endif
