/* What a rehearsal came to: its cuts and its faults. */
#ifndef BOOSTEDCTL_REHEARSE_SUMMARY_H
#define BOOSTEDCTL_REHEARSE_SUMMARY_H

#include "sim/rehearsal.h"

#include <stdio.h>

#define SUMMARY_MAX_CUTS 10

/** All zeros, with output_on set as it should be at the start. */
struct rehearsal_summary {
    bool output_on;
    bool brakes_off;
    uint64_t cut_count;
    uint64_t brake_loss_count;
    double first_brake_loss_s;
    uint32_t events_seen;
    struct cut {
        double time_s;
        uint32_t faults;
        uint16_t soc_centi_percent;
    } cuts[SUMMARY_MAX_CUTS];
    struct fault_tally {
        uint64_t count;
        double first_s;
        struct boosted_fault_event first;
    } faults[FAULT_COUNT];
};

/** After each of the manager's steps. */
void rehearsal_summary_add(struct rehearsal_summary *summary, const struct sim_rehearsal *rehearsal,
                           double time_s);
void rehearsal_summary_print(const struct rehearsal_summary *summary, const struct guard *guard);

/** With spaces between them. */
void print_fault_names(uint32_t faults, FILE *out);

#endif
