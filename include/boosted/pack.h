/* What a battery knows about its cells. A pack source writes it; a battery profile reports it. */
#ifndef BOOSTED_PACK_H
#define BOOSTED_PACK_H

#include <stdbool.h>
#include <stdint.h>

#define BOOSTED_PACK_MAX_CELLS 15U
#define BOOSTED_PACK_TEMPERATURES 4U
#define BOOSTED_PACK_STALE_MS 2000U /* a measured pack that has not been read for this long */

/* The limits that a healthy XRB reports. */
#define BOOSTED_FULL_DISCHARGE_MA 35000UL
#define BOOSTED_FULL_BRAKING_MA 23000UL

enum boosted_chemistry {
    BOOSTED_LI_ION,
    BOOSTED_LIFEPO4
};

/** What a pack was built as. */
struct boosted_pack_design {
    enum boosted_chemistry chemistry;
    uint8_t cell_count; /* in series */
    uint16_t capacity_mah;
    uint16_t resistance_mohm; /* of one series group */
};

extern const struct boosted_pack_design boosted_xrb_design;
extern const struct boosted_pack_design boosted_srb_design;

enum boosted_pack_origin {
    BOOSTED_PACK_WAITING, /* no values yet */
    BOOSTED_PACK_FIXED,
    BOOSTED_PACK_SIMULATED,
    BOOSTED_PACK_LIVE,
    BOOSTED_PACK_STALE /* the last live values, now too old to trust */
};

/** Currents are positive into the pack, so discharge is negative. */
struct boosted_pack {
    enum boosted_pack_origin origin;
    bool faulted;
    bool charger_connected;
    const char *why; /* it is waiting, stale or at fault, in words; or NULL */

    uint8_t cell_count; /* entries in cell_mv; 0 if the source knows only the extremes */
    uint16_t cell_mv[BOOSTED_PACK_MAX_CELLS];
    uint16_t lowest_cell_mv;
    uint16_t highest_cell_mv;
    uint32_t pack_mv;

    int32_t current_ma;
    int32_t mean_current_ma; /* over 10 s */

    uint8_t soc_percent;
    uint16_t remaining_mah;
    uint16_t full_mah;

    int16_t temperature_centi_c[BOOSTED_PACK_TEMPERATURES];

    /* What the pack can take at present, as magnitudes. */
    uint32_t discharge_limit_ma;
    uint32_t braking_limit_ma;

    uint32_t clock_s; /* local time since 2000-01-01 00:00, or 0 if unknown */
};

#define BOOSTED_SOC_FULL 10000U /* finer states of charge are in hundredths of a percent */

/** A cell's voltage at rest. Empty and full are the ends of the range that the packs use. */
uint16_t boosted_rest_mv(enum boosted_chemistry chemistry, uint16_t soc_centi_percent);

/** The inverse: the charge, in hundredths of a percent, of a cell that rests at @p rest_mv. */
uint16_t boosted_rest_soc(enum boosted_chemistry chemistry, int32_t rest_mv);

/** Derives lowest_cell_mv, highest_cell_mv and pack_mv from cell_mv. */
void boosted_pack_sum_cells(struct boosted_pack *pack);

/** A healthy pack of @p design at rest, with voltages that agree with its charge. */
void boosted_pack_fixed(struct boosted_pack *pack, const struct boosted_pack_design *design,
                        uint16_t soc_centi_percent);

#endif
