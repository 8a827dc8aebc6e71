#include "boostedctl/rehearse/summary.h"

#include <inttypes.h>

#define BRAKING_MA 500

void print_fault_names(uint32_t faults, FILE *out)
{
    const char *separator = "";

    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        if (faults & FAULT_BIT(fault)) {
            fprintf(out, "%s%s", separator, fault_kinds[fault].name);
            separator = " ";
        }
    }
}

static uint32_t those_that_cut(uint32_t faults)
{
    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        if (!(fault_kinds[fault].severity & BLOCKS_DRIVE)) {
            faults &= ~FAULT_BIT(fault);
        }
    }
    return faults;
}

void rehearsal_summary_add(struct rehearsal_summary *summary, const struct sim_rehearsal *rehearsal,
                           double time_s)
{
    const struct bms *bms = &rehearsal->bms;
    const struct guard *guard = &bms->guard;
    const uint32_t cutting = those_that_cut(guard->active);
    const bool output_on = guard->driving;
    const bool brakes_off = guard->limits->shared_port && !guard->charge_on && !guard->charger &&
                            bms->pack.current_ma >= BRAKING_MA;

    if (summary->output_on && !output_on && summary->cut_count++ < SUMMARY_MAX_CUTS) {
        summary->cuts[summary->cut_count - 1] =
            (struct cut){time_s, cutting, bms->gauge.soc_centi_percent};
    }
    if (brakes_off && !summary->brakes_off && summary->brake_loss_count++ == 0) {
        summary->first_brake_loss_s = time_s;
    }
    summary->output_on = output_on;
    summary->brakes_off = brakes_off;
    for (; summary->events_seen != guard->ring.total; summary->events_seen++) {
        const struct boosted_fault_event *event =
            &guard->ring.events[summary->events_seen % BOOSTED_FAULT_RING_SIZE];
        struct fault_tally *tally = &summary->faults[event->fault];

        if (tally->count++ == 0) {
            tally->first_s = time_s;
            tally->first = *event;
        }
    }
}

static void print_count(const char *label, uint64_t count)
{
    if (count == 0) {
        fprintf(stderr, "%s: none\n", label);
    } else {
        fprintf(stderr, "%s: %" PRIu64 "\n", label, count);
    }
}

static void print_cuts(const struct rehearsal_summary *summary)
{
    print_count("Cuts", summary->cut_count);
    for (uint64_t i = 0; i < summary->cut_count && i < SUMMARY_MAX_CUTS; i++) {
        fprintf(stderr, "  at %.2f s, with %u %% left: ", summary->cuts[i].time_s,
                (summary->cuts[i].soc_centi_percent + 50U) / 100);
        print_fault_names(summary->cuts[i].faults, stderr);
        fputs(summary->cuts[i].faults == 0 ? "a trip of the chip's own\n" : "\n", stderr);
    }
    if (summary->cut_count > SUMMARY_MAX_CUTS) {
        fprintf(stderr, "  and %" PRIu64 " more\n", summary->cut_count - SUMMARY_MAX_CUTS);
    }
}

void rehearsal_summary_print(const struct rehearsal_summary *summary, const struct guard *guard)
{
    print_cuts(summary);
    print_count("Faults", guard->ring.total);
    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        const struct fault_tally *tally = &summary->faults[fault];
        struct boosted_text text;

        if (tally->count > 0) {
            fault_describe(&tally->first, &text);
            fprintf(stderr, "  %s: %" PRIu64 ", the first at %.2f s%s (%s)\n",
                    fault_kinds[fault].name, tally->count, tally->first_s,
                    guard->latched & FAULT_BIT(fault) ? "; latched" : "", text.chars);
        }
    }
    if (summary->brake_loss_count > 0) {
        fprintf(stderr,
                "Braking that an open charge FET would have blocked: %" PRIu64
                ", the first at %.2f s\n",
                summary->brake_loss_count, summary->first_brake_loss_s);
    }
}
