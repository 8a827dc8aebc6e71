/* The spreads are those of BeamBreak's health check. */
#include "lib/battery/verdict.h"

#include "lib/support/append.h"
#include "lib/support/error.h"
#include "portable/protocol/lockout.h"

#define CLOSE_SPREAD_MV 400 /* at rest; under load it can pass the lockout's */
#define BALANCING                                                                                 \
    "Leave it on its charger, attended and where a fire could do no harm; balancing takes up to " \
    "two weeks."

#define ADVISE(verdict, ...) append((verdict)->advice, sizeof(verdict)->advice, __VA_ARGS__)

static const struct {
    uint32_t min_mv;
    uint32_t max_mv;
} bearable[] = {[BOOSTED_LI_ION] = {2500, 4300}, [BOOSTED_LIFEPO4] = {2000, 3900}};

static void name_cell(struct verdict *verdict, unsigned cell, uint32_t mv)
{
    if (cell > 0) {
        ADVISE(verdict, "Cell %u is at %u mV", cell, mv);
    } else {
        ADVISE(verdict, "A cell is at %u mV", mv);
    }
}

static bool has_damaged_cell(const struct evidence *evidence, const struct extremes *cells,
                             struct verdict *verdict)
{
    const uint32_t min_mv = bearable[evidence->chemistry].min_mv;

    if (cells->highest_mv > 0 && cells->lowest_mv < min_mv) {
        name_cell(verdict, cells->lowest_cell, cells->lowest_mv);
        ADVISE(verdict,
               ". Below %u mV a cell may be damaged, and can catch fire when it is charged. ",
               min_mv);
    } else if (cells->highest_mv > bearable[evidence->chemistry].max_mv) {
        name_cell(verdict, cells->highest_cell, cells->highest_mv);
        ADVISE(verdict, ", which is overcharged. ");
    } else {
        return false;
    }
    ADVISE(verdict, "Unplug the charger, keep the pack where a fire could do no harm, and have it "
                    "repaired or recycled.");
    return true;
}

static enum verdict_kind judge_lockout(const struct evidence *evidence, int32_t spread,
                                       struct verdict *verdict)
{
    if (spread >= LOCKOUT_SPREAD_MV) {
        ADVISE(verdict,
               "Its spread is %d mV, and %d mV locks it out again. Have a repair shop balance or "
               "replace the cells first.",
               spread, LOCKOUT_SPREAD_MV);
        return VERDICT_NOT_SAFE_TO_CLEAR;
    }
    if (evidence->under_load || !verdict->by_cells) {
        ADVISE(verdict,
               evidence->under_load
                   ? "Current is flowing. Stop the board and unplug the charger, and look again."
                   : "Nothing shows yet that every cell is well.");
        return VERDICT_NOT_SAFE_TO_CLEAR;
    }
    ADVISE(verdict,
           "Its spread is %d mV, and no cell is damaged. Run `boostedctl battery clear-fault`.%s",
           spread, spread > BALANCED_SPREAD_MV ? " Then do not ride it yet. " BALANCING : "");
    return VERDICT_SAFE_TO_CLEAR;
}

static enum verdict_kind judge_spread(int32_t spread, struct verdict *verdict)
{
    ADVISE(verdict, "Its cells are %d mV apart", spread);
    if (spread >= CLOSE_SPREAD_MV) {
        ADVISE(verdict,
               ", and %d mV locks it out. Do not ride it: a load widens the gap. " BALANCING,
               LOCKOUT_SPREAD_MV);
        return VERDICT_CLOSE_TO_LOCKOUT;
    }
    if (spread > BALANCED_SPREAD_MV) {
        ADVISE(verdict, ", and should be within %d. " BALANCING, BALANCED_SPREAD_MV);
        return VERDICT_NEEDS_BALANCING;
    }
    ADVISE(verdict, ". There is nothing to do.");
    return VERDICT_SOUND;
}

static enum verdict_kind judge(const struct evidence *evidence, struct verdict *verdict)
{
    const int32_t listed = verdict->by_cells ? spread_mv(&evidence->listed) : 0;
    const int32_t spread =
        listed > spread_mv(&evidence->rested) ? listed : spread_mv(&evidence->rested);

    /* However old the list is, a cell that it showed damaged has not got well. */
    if (has_damaged_cell(evidence, &evidence->listed, verdict)) {
        verdict->by_cells = true;
        return VERDICT_DO_NOT_CHARGE;
    }
    if (has_damaged_cell(evidence, &evidence->charged, verdict) ||
        has_damaged_cell(evidence, &evidence->rested, verdict)) {
        return VERDICT_DO_NOT_CHARGE;
    }
    if (evidence->locked_out) {
        return judge_lockout(evidence, spread, verdict);
    }
    if (!verdict->by_cells && evidence->rested.highest_mv == 0) {
        ADVISE(verdict, evidence->under_load ? "Current is flowing, and cells can be judged only "
                                               "at rest. Stop the board, or unplug the charger."
                                             : "It has not given its cells' voltages yet.");
        return VERDICT_UNKNOWN;
    }
    const enum verdict_kind kind = judge_spread(spread, verdict);
    ADVISE(verdict, "%s", evidence->under_load ? " That is from when it was last at rest." : "");
    return kind;
}

void judge_pack(const struct evidence *evidence, struct verdict *verdict)
{
    static const char *const words[] = {"sound",
                                        "unknown",
                                        "needs balancing",
                                        "close to lockout",
                                        "locked out, safe to clear",
                                        "locked out, not safe to clear",
                                        "do not charge"};

    *verdict = (struct verdict){.by_cells = evidence->list_is_fresh};
    verdict->kind = judge(evidence, verdict);
    verdict->words = words[verdict->kind];
    if (!verdict->by_cells && verdict->kind != VERDICT_UNKNOWN) {
        ADVISE(verdict,
               " This rests only on the battery's summary, which can hide a very low cell%s.",
               evidence->has_console ? "; `boostedctl battery cells` reads them all" : "");
    }
}
