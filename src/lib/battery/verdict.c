/* The spreads are those of BeamBreak's health check. */
#include "lib/battery/verdict.h"

#include "lib/support/append.h"
#include "lib/support/error.h"
#include "portable/protocol/lockout.h"

#include <string.h>

#define SAG_MV_PER_A 40       /* a cold, worn series group */
#define CHARGING_SPREAD_MV 50 /* what a charger's current can add to a spread */

#define KEEP_SAFE "keep the pack where a fire could do no harm"
#define GIVE_UP "Unplug the charger, " KEEP_SAFE ", and have it repaired or recycled."
#define GET_HELP "Do not clear it again or charge it. Have a repair shop look at it."

#define ADVISE(verdict, ...) append((verdict)->advice, sizeof(verdict)->advice, __VA_ARGS__)

const char *const verdict_words[] = {"sound",
                                     "unknown",
                                     "needs balancing",
                                     "close to lockout",
                                     "locked out, safe to clear",
                                     "locked out, not safe to clear",
                                     "do not charge"};
const char *const danger_names[] = {"damaged_cell", "overheated", "drifting_apart", "locked_again"};

static const struct {
    uint32_t min_mv;
    uint32_t max_mv;
} bearable[] = {[BOOSTED_LI_ION] = {2500, 4300}, [BOOSTED_LIFEPO4] = {2000, 3900}};

static bool is_drained(const struct extremes *cells, enum boosted_chemistry chemistry)
{
    const int64_t sag_mv = (int64_t)cells->discharge_ma * SAG_MV_PER_A / 1000;

    return cells->highest_mv > 0 && cells->lowest_mv + sag_mv < bearable[chemistry].min_mv;
}

bool has_damaged_cell(const struct extremes *cells, enum boosted_chemistry chemistry)
{
    return is_drained(cells, chemistry) || cells->highest_mv > bearable[chemistry].max_mv;
}

/* However old a list is, a cell that it showed damaged has not got well. */
static const struct extremes *find_damage(const struct evidence *evidence)
{
    const struct extremes *const readings[] = {&evidence->listed, &evidence->listed_loaded,
                                               &evidence->loaded, &evidence->rested};

    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        if (has_damaged_cell(readings[i], evidence->chemistry)) {
            return readings[i];
        }
    }
    return NULL;
}

static void word_damage(const struct evidence *evidence, const char *verb, char *advice)
{
    const struct extremes *cells = find_damage(evidence);
    const bool drained = is_drained(cells, evidence->chemistry);
    const unsigned cell = drained ? cells->lowest_cell : cells->highest_cell;

    append(advice, VERDICT_ADVICE_SIZE, cell > 0 ? "Cell %u" : "A cell", cell);
    if (drained) {
        append(advice, VERDICT_ADVICE_SIZE,
               " %s at %u mV. Below %u mV a cell may be damaged, and can catch fire when it is "
               "charged. ",
               verb, cells->lowest_mv, bearable[evidence->chemistry].min_mv);
    } else {
        append(advice, VERDICT_ADVICE_SIZE, " %s at %u mV, which is overcharged. ", verb,
               cells->highest_mv);
    }
}

static void word_drift(const struct drift *drift, int32_t to_mv, char *advice)
{
    append(advice, VERDICT_ADVICE_SIZE,
           "On the charger its cells have drifted from %d to %d mV apart, so one of them may be "
           "failing. " GIVE_UP,
           drift->start_mv, to_mv);
}

void word_past_danger(const struct evidence *evidence, enum danger danger,
                      char advice[VERDICT_ADVICE_SIZE])
{
    advice[0] = '\0';
    if (danger == DANGER_DAMAGED_CELL) {
        word_damage(evidence, "has been", advice);
        append(advice, VERDICT_ADVICE_SIZE, "That holds even if it reads well now. " GIVE_UP);
    } else if (danger == DANGER_OVERHEATED) {
        append(advice, VERDICT_ADVICE_SIZE,
               "It seems to have become hot on its charger, so one of its cells may be failing. "
               "Unplug the charger, " KEEP_SAFE ", and have a repair shop look at it.");
    } else if (danger == DANGER_DRIFTING_APART) {
        word_drift(&evidence->drift, evidence->drift.spread_mv, advice);
    } else {
        append(advice, VERDICT_ADVICE_SIZE,
               "It locked again after it was cleared, so its fault is still there. " GET_HELP);
    }
}

static const struct extremes *wider(const struct extremes *one, const struct extremes *other,
                                    int32_t by_mv)
{
    return other->highest_mv > 0 && other->discharge_ma == 0 &&
                   (one->highest_mv == 0 || spread_mv(other) > spread_mv(one) + by_mv)
               ? other
               : one;
}

/* A rider's current parts the cells, but a charger's hardly does. */
static const struct extremes *find_widest(const struct evidence *evidence)
{
    static const struct extremes none;
    const struct extremes *cells = evidence->list_is_fresh
                                       ? wider(&evidence->listed, &evidence->rested, 0)
                                       : &evidence->rested;

    return evidence->on_charger &&
                   (evidence->chemistry == BOOSTED_LI_ION || evidence->drift.drifting)
               ? wider(cells,
                       wider(wider(&none, &evidence->listed_loaded, 0), &evidence->loaded, 0),
                       evidence->drift.drifting ? 0 : CHARGING_SPREAD_MV)
               : cells;
}

static bool is_fit_to_charge(const struct evidence *evidence)
{
    return !evidence->heat.too_warm && !evidence->heat.too_cold && !evidence->temperature_is_due;
}

/* The first half of a sentence. No published source says that the pack's readings are these. */
static void name_temperature(const struct heat *heat, struct verdict *verdict)
{
    ADVISE(verdict, "It seems to be at %d °C",
           heat->too_cold && !heat->too_warm && !heat->climbing ? heat->coldest_c
                                                                : heat->hottest_c);
}

static void advise_waiting(const struct evidence *evidence, const char *before_what,
                           struct verdict *verdict)
{
    if (evidence->temperature_is_due) {
        ADVISE(verdict, "It has not given its temperatures yet.");
    } else {
        name_temperature(&evidence->heat, verdict);
        ADVISE(verdict, ". Let it %s to room temperature before you %s it.",
               evidence->heat.too_warm ? "cool" : "warm", before_what);
    }
}

static void advise_balancing(const struct evidence *evidence, struct verdict *verdict)
{
    if (is_fit_to_charge(evidence)) {
        ADVISE(verdict, "Leave it on its charger, attended and where a fire could do no harm; "
                        "balancing takes up to two weeks.");
    } else {
        advise_waiting(evidence, "charge", verdict);
    }
}

/* Returns the reason, if the temperature alone forbids charging. */
static const char *judge_heat(const struct evidence *evidence, struct verdict *verdict)
{
    const struct heat *heat = &evidence->heat;

    if (!heat->overheated && !heat->climbing &&
        !(evidence->on_charger && (heat->too_warm || heat->too_cold))) {
        return NULL;
    }
    name_temperature(heat, verdict);
    if (heat->overheated || heat->climbing) {
        ADVISE(verdict,
               ", %s. Unplug the charger, stop riding, and " KEEP_SAFE
               ". If it swells, hisses or smokes, stay away and call the fire service. ",
               heat->overheated ? "which is too hot" : "and has heated up on the charger");
    } else {
        ADVISE(verdict,
               ", which is too %s to charge. Unplug the charger until it is back at room "
               "temperature. ",
               heat->too_warm ? "hot" : "cold");
    }
    return heat->overheated ? "too_hot"
           : heat->climbing ? "heating_up"
           : heat->too_warm ? "too_warm"
                            : "too_cold";
}

/* Heat is told first, since it cannot wait. */
static bool judge_danger(const struct evidence *evidence, struct verdict *verdict)
{
    const struct extremes *damaged = find_damage(evidence);
    const char *heat = judge_heat(evidence, verdict);

    if (damaged) {
        verdict->reason = danger_names[DANGER_DAMAGED_CELL];
        verdict->cells = *damaged;
        verdict->by_cells |= damaged->lowest_cell > 0;
        word_damage(evidence, "is", verdict->advice);
        ADVISE(verdict, GIVE_UP);
    } else if (evidence->drift.drifting) {
        verdict->reason = danger_names[DANGER_DRIFTING_APART];
        word_drift(&evidence->drift, spread_mv(&verdict->cells), verdict->advice);
    }
    if (!verdict->reason || evidence->heat.overheated || evidence->heat.climbing) {
        verdict->reason = heat;
    }
    return verdict->reason != NULL;
}

static enum verdict_kind judge_lockout(const struct evidence *evidence, struct verdict *verdict)
{
    const int32_t spread = spread_mv(&verdict->cells);

    verdict->reason = evidence->locked_again ? danger_names[DANGER_LOCKED_AGAIN] : "locked_out";
    if (evidence->locked_again) {
        word_past_danger(evidence, DANGER_LOCKED_AGAIN, verdict->advice);
    } else if (spread >= LOCKOUT_SPREAD_MV) {
        ADVISE(verdict,
               "Its spread is %d mV, and %d mV locks it out again. Have a repair shop balance or "
               "replace the cells first.",
               spread, LOCKOUT_SPREAD_MV);
    } else if (evidence->under_load) {
        ADVISE(verdict,
               "Current is flowing. Stop the board and unplug the charger, and look again.");
    } else if (!is_fit_to_charge(evidence)) {
        advise_waiting(evidence, "clear", verdict);
    } else if (!verdict->by_cells) {
        ADVISE(verdict, "Nothing shows yet that every cell is well.");
    } else {
        ADVISE(verdict, "Its spread is %d mV, and no cell is damaged. You may clear the lockout",
               spread);
        if (evidence->bus) {
            ADVISE(verdict, ", as `boostedctl battery clear-fault %s` does", evidence->bus);
        }
        ADVISE(verdict, ".");
        if (spread > BALANCED_SPREAD_MV) {
            ADVISE(verdict, " Then do not ride it yet. ");
            advise_balancing(evidence, verdict);
        }
        return VERDICT_SAFE_TO_CLEAR;
    }
    return VERDICT_NOT_SAFE_TO_CLEAR;
}

static enum verdict_kind judge_imbalance(const struct evidence *evidence, struct verdict *verdict)
{
    const int32_t spread = spread_mv(&verdict->cells);

    verdict->reason = "unbalanced";
    if (spread >= LOCKOUT_SPREAD_MV) {
        ADVISE(verdict,
               "Its cells are %d mV apart, which is enough to lock it out. Do not ride or charge "
               "it. Have a repair shop balance or replace the cells.",
               spread);
        return VERDICT_CLOSE_TO_LOCKOUT;
    }
    ADVISE(verdict,
           spread >= CLOSE_SPREAD_MV
               ? "Its cells are %d mV apart, and %d mV locks it out. Do not ride it: a load widens "
                 "the gap. "
               : "Its cells are %d mV apart, and should be within %d. ",
           spread, spread >= CLOSE_SPREAD_MV ? LOCKOUT_SPREAD_MV : BALANCED_SPREAD_MV);
    advise_balancing(evidence, verdict);
    return spread >= CLOSE_SPREAD_MV ? VERDICT_CLOSE_TO_LOCKOUT : VERDICT_NEEDS_BALANCING;
}

/* Only this needs a fresh reading at rest. */
static enum verdict_kind judge_soundness(const struct evidence *evidence, struct verdict *verdict)
{
    if (!evidence->list_is_fresh && !evidence->rest_is_fresh) {
        ADVISE(verdict, evidence->under_load ? "Current is flowing, and cells can be judged only "
                                               "at rest. Stop the board, or unplug the charger."
                                             : "It has not given its cells' voltages yet.");
    } else if (evidence->temperature_is_due) {
        advise_waiting(evidence, "charge", verdict);
    } else {
        ADVISE(verdict, "Its cells are %d mV apart. ", spread_mv(&verdict->cells));
        if (is_fit_to_charge(evidence)) {
            ADVISE(verdict, "There is nothing to do.");
        } else {
            advise_waiting(evidence, "charge", verdict);
        }
        return VERDICT_SOUND;
    }
    verdict->cells = (struct extremes){0};
    return VERDICT_UNKNOWN;
}

static enum verdict_kind judge(const struct evidence *evidence, struct verdict *verdict)
{
    const struct extremes *widest = find_widest(evidence);

    verdict->cells = *widest;
    if (judge_danger(evidence, verdict)) {
        return VERDICT_DO_NOT_CHARGE;
    }
    if (evidence->locked_out) {
        return judge_lockout(evidence, verdict);
    }
    const enum verdict_kind kind = spread_mv(widest) > BALANCED_SPREAD_MV
                                       ? judge_imbalance(evidence, verdict)
                                       : judge_soundness(evidence, verdict);
    if (kind != VERDICT_UNKNOWN && evidence->under_load &&
        (widest == &evidence->listed || widest == &evidence->rested)) {
        ADVISE(verdict, " The spread is from when it was last at rest.");
    }
    return kind;
}

void judge_pack(const struct evidence *evidence, struct verdict *verdict)
{
    *verdict = (struct verdict){.by_cells = evidence->list_is_fresh};
    verdict->kind = judge(evidence, verdict);
    verdict->words = verdict_words[verdict->kind];
    if (!verdict->by_cells && verdict->kind != VERDICT_UNKNOWN &&
        verdict->kind != VERDICT_DO_NOT_CHARGE && !evidence->locked_again) {
        ADVISE(verdict,
               " This rests only on the battery's summary, which can hide a very low cell");
        if (evidence->has_console && evidence->bus) {
            ADVISE(verdict, "; `boostedctl battery cells %s` reads them all", evidence->bus);
        }
        ADVISE(verdict, ".");
    }
    const size_t length = strlen(verdict->advice);
    if (verdict->advice[length - 1] == ' ') {
        verdict->advice[length - 1] = '\0';
    }
}
