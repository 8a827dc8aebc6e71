/*
 * Counting predicts the charge. Once a second the voltage, less the drop that the current explains,
 * is turned into a charge through the rest curve, and how far the curve spreads that voltage's
 * doubt is the measurement's variance. So a flat curve, or a heavy load, corrects little.
 *
 * Two errors would outlast any averaging, and so are states beside the charge: the capacity's, and
 * the size of the voltage's lags behind the current.
 */
#include "boosted/gauge.h"

#include "clamp.h"

#include <string.h>

enum {
    CHARGE,
    RATE,       /* how much faster the charge moves than the capacity says */
    FAST_SHARE, /* of the resistance, that each lag adds */
    SLOW_SHARE,
    STATES
};

/* All four are shares. Doubts are in hundredths of a percent; the rest is scaled up from that. */
#define FULL ((int32_t)BOOSTED_SOC_FULL)
#define STATE_SCALE ((int32_t)65536)
#define WHOLE (FULL * STATE_SCALE)
#define VARIANCE_SCALE 256
#define VARIANCE(doubt) ((int64_t)(doubt) * (doubt)*VARIANCE_SCALE)
#define FACTOR_ONE ((int64_t)1 << 20)

#define UNKNOWN_CHARGE_DOUBT 5000
#define TRUSTED_CHARGE_DOUBT 200
#define RATE_DOUBT 300
#define SHARE_DOUBT 1200
#define USUAL_SHARE 3500
#define DRIFT_VARIANCE 2     /* a second, from the current's offset */
#define AGEING_DOUBT 100     /* of the rate, for each whole charge moved */
#define WANDERING_DOUBT 1200 /* of the slow share, likewise */

#define CURVE_DOUBT_MV 6
#define PROMPT_DOUBT_PERCENT 60
#define LAG_DOUBT_PERCENT 8
#define ALIKE_SECONDS 45 /* the voltage's errors persist, so this many readings count as one */
#define FAST_LAG_S 22
#define SLOW_LAG_S 125

#define VAGUE_CENTI_PERCENT 1500
#define SURPRISE_CENTI_PERCENT 1000
#define SURPRISES_TO_RESTART 30U
#define NEARLY_EMPTY_CENTI_PERCENT 2500
#define RESISTANCE_STEP_MA 3000
#define MOST_MA ((int32_t)500000)

/* What the voltage says of the charge. */
struct reading {
    int32_t least;
    int32_t likely;
    int32_t most;
    int32_t doubt;
    int64_t effects[STATES]; /* of each state on it, as factors */
};

static int32_t narrow(int64_t value, int32_t least, int32_t most)
{
    return value < least ? least : value > most ? most : (int32_t)value;
}

static void set_state(struct boosted_gauge *gauge, unsigned index, int64_t value)
{
    gauge->state[index] = narrow(value, index == RATE ? -WHOLE / 2 : 0, WHOLE);
    gauge->soc_centi_percent = (uint16_t)((gauge->state[CHARGE] + STATE_SCALE / 2) / STATE_SCALE);
}

static void set_capacity(struct boosted_gauge *gauge, int32_t capacity_mah)
{
    const int32_t design_mah = gauge->design->capacity_mah;

    gauge->capacity_mah =
        (uint16_t)clamp(capacity_mah, design_mah / 4 + 1, clamp(design_mah * 2, 1, UINT16_MAX));
}

static void doubt_everything(struct boosted_gauge *gauge)
{
    memset(gauge->covariance, 0, sizeof gauge->covariance);
    gauge->covariance[CHARGE][CHARGE] = VARIANCE(UNKNOWN_CHARGE_DOUBT);
    gauge->covariance[RATE][RATE] = VARIANCE(RATE_DOUBT);
    gauge->covariance[FAST_SHARE][FAST_SHARE] = VARIANCE(SHARE_DOUBT);
    gauge->covariance[SLOW_SHARE][SLOW_SHARE] = VARIANCE(SHARE_DOUBT);
    gauge->state[FAST_SHARE] = gauge->state[SLOW_SHARE] = USUAL_SHARE * STATE_SCALE;
    gauge->surprises = 0;
}

void boosted_gauge_start(struct boosted_gauge *gauge, const struct boosted_pack_design *design,
                         uint16_t capacity_mah, uint16_t guess_centi_percent)
{
    memset(gauge, 0, sizeof *gauge);
    gauge->design = design;
    gauge->resistance_uohm = gauge->usual_uohm = (uint32_t)design->resistance_mohm * 1000;
    set_capacity(gauge, capacity_mah);
    set_state(gauge, CHARGE, (int64_t)guess_centi_percent * STATE_SCALE);
    doubt_everything(gauge);
}

void boosted_gauge_trust_guess(struct boosted_gauge *gauge)
{
    gauge->covariance[CHARGE][CHARGE] = VARIANCE(TRUSTED_CHARGE_DOUBT);
}

/* From sudden changes of load. It doubles in the cold, and grows with age. */
static void learn_resistance(struct boosted_gauge *gauge, uint16_t cell_mv, int32_t current_ma)
{
    const int32_t design_uohm = (int32_t)gauge->design->resistance_mohm * 1000;
    const int32_t step_ma = current_ma - gauge->last_ma;
    const bool nearly_empty = gauge->soc_centi_percent < NEARLY_EMPTY_CENTI_PERCENT;

    if (!nearly_empty) { /* a charger's current has no steps to unlearn that rise from */
        gauge->resistance_uohm = gauge->usual_uohm;
    }
    if (cell_mv != 0 && gauge->last_mv != 0 && magnitude(step_ma) >= RESISTANCE_STEP_MA) {
        const int32_t seen_uohm = ((int32_t)cell_mv - gauge->last_mv) * 10000 / (step_ma / 100);
        const int32_t known_uohm = (int32_t)gauge->resistance_uohm;

        gauge->resistance_uohm =
            (uint32_t)(known_uohm +
                       (clamp(seen_uohm, design_uohm / 3, design_uohm * 4) - known_uohm) / 3);
    }
    if (!nearly_empty) {
        gauge->usual_uohm = gauge->resistance_uohm;
    }
    gauge->last_mv = cell_mv;
    gauge->last_ma = current_ma;
}

static void predict(struct boosted_gauge *gauge)
{
    int64_t(*const covariance)[STATES] = gauge->covariance;
    const int64_t moved = (int64_t)gauge->counted_ma_ms * WHOLE / 3600000 / gauge->capacity_mah;
    const int64_t factor = moved * FACTOR_ONE / WHOLE;
    const int64_t wear = factor < 0 ? -factor : factor;

    set_state(gauge, CHARGE, gauge->state[CHARGE] + moved + moved * gauge->state[RATE] / WHOLE);
    gauge->counted_ma_ms = 0;
    if (covariance[CHARGE][CHARGE] >= VARIANCE(UNKNOWN_CHARGE_DOUBT)) {
        return;
    }
    for (unsigned i = 0; i < STATES; i++) {
        covariance[CHARGE][i] += covariance[RATE][i] * factor / FACTOR_ONE;
    }
    for (unsigned i = 0; i < STATES; i++) {
        covariance[i][CHARGE] += covariance[i][RATE] * factor / FACTOR_ONE;
    }
    covariance[CHARGE][CHARGE] += DRIFT_VARIANCE;
    if (covariance[RATE][RATE] < VARIANCE(RATE_DOUBT)) {
        covariance[RATE][RATE] += VARIANCE(AGEING_DOUBT) * wear / FACTOR_ONE;
    }
    if (covariance[SLOW_SHARE][SLOW_SHARE] < VARIANCE(SHARE_DOUBT)) {
        covariance[SLOW_SHARE][SLOW_SHARE] += VARIANCE(WANDERING_DOUBT) * wear / FACTOR_ONE;
    }
}

static struct reading read_voltage(const struct boosted_gauge *gauge, uint16_t cell_mv,
                                   int32_t current_ma)
{
    const enum boosted_chemistry chemistry = gauge->design->chemistry;
    const uint32_t resistance_uohm = gauge->resistance_uohm;
    const int32_t prompt_mv = drop_mv(current_ma, resistance_uohm);
    const int32_t fast_mv = clamp(drop_mv(gauge->fast_lag_ua / 1000, resistance_uohm), -999, 999);
    const int32_t slow_mv = clamp(drop_mv(gauge->slow_lag_ua / 1000, resistance_uohm), -999, 999);
    const int32_t rest_mv = cell_mv - prompt_mv -
                            (fast_mv * (gauge->state[FAST_SHARE] / STATE_SCALE) +
                             slow_mv * (gauge->state[SLOW_SHARE] / STATE_SCALE)) /
                                FULL;
    const int32_t doubt_mv = CURVE_DOUBT_MV + (magnitude(prompt_mv) * PROMPT_DOUBT_PERCENT +
                                               magnitude(slow_mv) * LAG_DOUBT_PERCENT) /
                                                  100;
    struct reading reading = {boosted_rest_soc(chemistry, rest_mv - doubt_mv),
                              boosted_rest_soc(chemistry, rest_mv),
                              boosted_rest_soc(chemistry, rest_mv + doubt_mv)};

    /* The wider side, since the curve ends and would cut the other short. */
    reading.doubt = clamp(
        clamp(reading.most - reading.likely, reading.likely - reading.least, FULL), 100, FULL);
    const int64_t slope = FACTOR_ONE * clamp(reading.doubt / doubt_mv, 1, 100) / FULL;
    reading.effects[CHARGE] = FACTOR_ONE;
    reading.effects[FAST_SHARE] = fast_mv * slope;
    reading.effects[SLOW_SHARE] = slow_mv * slope;
    return reading;
}

static void blend(struct boosted_gauge *gauge, const struct reading *reading, int32_t target,
                  int64_t noise)
{
    const int64_t surprise = (int64_t)target * STATE_SCALE - gauge->state[CHARGE];
    int64_t shared[STATES] = {0}; /* each state's covariance with the reading */
    int64_t expected = 0;         /* the reading's own variance, without the noise */

    for (unsigned i = 0; i < STATES; i++) {
        for (unsigned j = 0; j < STATES; j++) {
            shared[i] += gauge->covariance[i][j] * reading->effects[j] / FACTOR_ONE;
        }
        expected += shared[i] * reading->effects[i] / FACTOR_ONE;
    }
    if (expected <= 0) { /* rounding has spoilt the matrix */
        doubt_everything(gauge);
        return;
    }
    for (unsigned i = 0; i < STATES; i++) {
        const int64_t gain = shared[i] * FACTOR_ONE / (expected + noise);

        set_state(gauge, i, gauge->state[i] + surprise * gain / FACTOR_ONE);
        for (unsigned j = i; j < STATES; j++) {
            gauge->covariance[j][i] = gauge->covariance[i][j] -= shared[j] * gain / FACTOR_ONE;
        }
    }
}

static void correct(struct boosted_gauge *gauge, const struct reading *reading)
{
    const int32_t soc = gauge->soc_centi_percent;
    const int32_t nearest = clamp(soc, reading->least, reading->most);
    const bool vague = reading->most - reading->least > VAGUE_CENTI_PERCENT;

    gauge->surprises =
        magnitude(soc - nearest) > SURPRISE_CENTI_PERCENT ? (uint8_t)(gauge->surprises + 1) : 0;
    if (gauge->surprises >= SURPRISES_TO_RESTART) {
        doubt_everything(gauge);
    }
    const bool first = gauge->covariance[CHARGE][CHARGE] >= VARIANCE(UNKNOWN_CHARGE_DOUBT);
    if (vague && gauge->design->chemistry == BOOSTED_LIFEPO4) {
        /* On the plateau, it says only that the charge is no further away than its nearer end. */
        set_state(gauge, CHARGE,
                  gauge->state[CHARGE] + (nearest - soc) * (STATE_SCALE / (first ? 4 : 256)));
    } else {
        blend(gauge, reading, reading->likely,
              VARIANCE(reading->doubt) * (first && !vague ? 1 : ALIKE_SECONDS));
    }
    if (magnitude(gauge->state[RATE]) >= WHOLE / 100) {
        set_capacity(gauge, gauge->capacity_mah * FULL / (FULL + gauge->state[RATE] / STATE_SCALE));
        gauge->state[RATE] = 0;
    }
}

void boosted_gauge_step(struct boosted_gauge *gauge, uint16_t cell_mv, int32_t current_ma,
                        uint16_t elapsed_ms)
{
    current_ma = clamp(current_ma, -MOST_MA, MOST_MA);
    if (!gauge->started) { /* a load that is there now has probably been there for a while */
        const int32_t usual_ma = (int32_t)gauge->capacity_mah * 2; /* but not if it is a burst */

        gauge->fast_lag_ua = gauge->slow_lag_ua = clamp(current_ma, -usual_ma, usual_ma) * 750;
        gauge->counted_ms = 1000;
        gauge->started = true;
    }
    gauge->fast_lag_ua += (current_ma - gauge->fast_lag_ua / 1000) * elapsed_ms / FAST_LAG_S;
    gauge->slow_lag_ua += (current_ma - gauge->slow_lag_ua / 1000) * elapsed_ms / SLOW_LAG_S;
    learn_resistance(gauge, cell_mv, current_ma);
    gauge->counted_ma_ms += current_ma * elapsed_ms;
    gauge->counted_ms = (uint16_t)(gauge->counted_ms + elapsed_ms);
    if (gauge->counted_ms >= 1000) {
        gauge->counted_ms %= 1000;
        predict(gauge);
        if (cell_mv != 0) {
            const struct reading reading = read_voltage(gauge, cell_mv, current_ma);

            correct(gauge, &reading);
        }
    }
}
