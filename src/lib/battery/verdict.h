/* Whether a pack is sound, in the words that every program uses. */
#ifndef LIB_BATTERY_VERDICT_H
#define LIB_BATTERY_VERDICT_H

#include "lib/battery/warning_signs.h"

#include <stddef.h>

#define BALANCED_SPREAD_MV 100
#define CLOSE_SPREAD_MV 400 /* at rest; under load it can pass the lockout's */
#define RELOCK_S 3600       /* a lockout this soon after a clear is the same fault */
#define VERDICT_ADVICE_SIZE 560

/** From the best to the worst. The values are the JSON's severity. */
enum verdict_kind {
    VERDICT_SOUND,
    VERDICT_UNKNOWN,
    VERDICT_NEEDS_BALANCING,
    VERDICT_CLOSE_TO_LOCKOUT,
    VERDICT_SAFE_TO_CLEAR,
    VERDICT_NOT_SAFE_TO_CLEAR,
    VERDICT_DO_NOT_CHARGE
};

extern const char *const verdict_words[];

/** What a pack should be remembered for, even if it looks well later. The worst comes first. */
enum danger {
    DANGER_DAMAGED_CELL,
    DANGER_OVERHEATED,
    DANGER_DRIFTING_APART,
    DANGER_LOCKED_AGAIN,
    DANGER_COUNT
};

/** Each is also the reason of the verdict that it leaves behind. */
extern const char *const danger_names[DANGER_COUNT];

struct extremes {
    uint32_t lowest_mv;
    uint32_t highest_mv;  /* 0 if nothing is known */
    unsigned lowest_cell; /* these two count from 1; 0 if the summary does not say */
    unsigned highest_cell;
    int32_t discharge_ma; /* the most that was drawn meanwhile; 0 at rest and on the charger */
};

struct evidence {
    enum boosted_chemistry chemistry;
    const char *bus; /* as a command would name it; NULL if none can reach the battery */
    bool locked_out;
    bool locked_again; /* soon after it was cleared */
    bool under_load;
    bool on_charger;
    bool has_console;
    bool list_is_fresh;
    bool rest_is_fresh;
    bool temperature_is_due;
    struct extremes listed;        /* by the console, at rest */
    struct extremes listed_loaded; /* by the console since then, while current flowed */
    struct extremes rested;        /* by the summary, at rest */
    struct extremes loaded;        /* by the summary, while current flows */
    struct heat heat;
    struct drift drift;
};

struct verdict {
    enum verdict_kind kind;
    const char *words;
    const char *reason;    /* a short code; NULL for "sound" and "unknown" */
    bool by_cells;         /* otherwise by the summary alone */
    struct extremes cells; /* the reading that the advice speaks of */
    char advice[VERDICT_ADVICE_SIZE];
};

static inline int32_t spread_mv(const struct extremes *cells)
{
    return (int32_t)cells->highest_mv - (int32_t)cells->lowest_mv;
}

bool has_damaged_cell(const struct extremes *cells, enum boosted_chemistry chemistry);

void judge_pack(const struct evidence *evidence, struct verdict *verdict);

/** Sets @p advice to what still holds of a danger that @p evidence shows, once that is past. */
void word_past_danger(const struct evidence *evidence, enum danger danger,
                      char advice[VERDICT_ADVICE_SIZE]);

#endif
