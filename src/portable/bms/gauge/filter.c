/*
 * Three errors would outlast any averaging, and so are states beside the charge: the capacity's,
 * the rest curve's, and that of the sag under load. Each has its own shape over a ride, and the
 * voltage moves the count only by what the last two cannot explain.
 */
#include "filter.h"

#include "cell_model.h"
#include "portable/bms/clamp.h"

enum {
    CHARGE,
    RATE, /* how much faster the charge moves than the capacity says */
    MAKE, /* the way from our rest curve to another make's */
    SAG,  /* the voltage that the model misses, where a whole is one volt */
    STATES
};

/* Doubts are in ten-thousandths of a whole; the rest is scaled up from that. */
#define FULL ((int32_t)BOOSTED_SOC_FULL)
#define PER_MV 10
#define STATE_SCALE ((int32_t)65536)
#define WHOLE (FULL * STATE_SCALE)
#define VARIANCE_SCALE 256
#define VARIANCE(doubt) ((int64_t)(doubt) * (doubt)*VARIANCE_SCALE)
#define FACTOR_ONE ((int64_t)1 << 20)

#define UNKNOWN_CHARGE_DOUBT 5000
#define TRUSTED_CHARGE_DOUBT 200
#define RATE_DOUBT 600
#define MAKE_DOUBT 25000
#define AGEING_DOUBT 150  /* of the rate, for each whole charge moved */
#define DRIFT_VARIANCE 64 /* a second, from the current's offset */
#define SAG_S 900         /* the sag's error is a new one after this time, or this much charge */
#define SAG_SPAN 100
#define MAX_SAG_DOUBT_MV 300 /* keeps the products within 64 bits */

#define SLOPE_SPAN 500
#define AGREEMENT 200 /* at rest, hours of a reading this near are no more news than minutes */
#define VAGUE_SPAN 600
#define NUDGE_SECONDS 32
#define SURPRISE 1000
#define SURPRISE_DOUBTS 7
#define SURPRISES_TO_RESTART 30U

static int64_t *covariance(struct gauge *gauge, unsigned i, unsigned j)
{
    return &gauge->covariance[i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i];
}

static int32_t state(const struct gauge *gauge, unsigned index)
{
    return gauge->state[index] / STATE_SCALE;
}

static void add_to_state(struct gauge *gauge, unsigned index, int64_t change)
{
    static const int16_t least[STATES] = {CELL_MIN_SOC, -5000, -2000, -5000};
    static const int16_t most[STATES] = {CELL_MAX_SOC, 5000, 20000, 5000};
    const int32_t low = least[index] * STATE_SCALE;
    const int32_t high = most[index] * STATE_SCALE;
    const int64_t value = gauge->state[index] + change;

    gauge->state[index] = value < low ? low : value > high ? high : (int32_t)value;
    gauge->soc_centi_percent =
        (uint16_t)clamp((gauge->state[CHARGE] + STATE_SCALE / 2) / STATE_SCALE, 0, FULL);
}

static void set_capacity(struct gauge *gauge, int32_t capacity_mah)
{
    const int32_t design_mah = gauge->design->capacity_mah;

    gauge->capacity_mah =
        (uint16_t)clamp(capacity_mah, design_mah / 4 + 1, clamp(design_mah * 2, 1, UINT16_MAX));
}

static void set_doubt(struct gauge *gauge, unsigned index, int32_t doubt)
{
    for (unsigned i = 0; i < STATES; i++) {
        *covariance(gauge, index, i) = i == index ? VARIANCE(doubt) : 0;
    }
}

static void doubt_everything(struct gauge *gauge)
{
    set_doubt(gauge, CHARGE, UNKNOWN_CHARGE_DOUBT);
    set_doubt(gauge, RATE, RATE_DOUBT);
    set_doubt(gauge, MAKE, MAKE_DOUBT);
    gauge->state[MAKE] = gauge->state[SAG] = 0;
    gauge->surprises = 0;
}

void boosted_filter_start(struct gauge *gauge, uint16_t capacity_mah, int32_t soc)
{
    set_capacity(gauge, capacity_mah);
    add_to_state(gauge, CHARGE, (int64_t)clamp(soc, 0, FULL) * STATE_SCALE);
    doubt_everything(gauge);
}

void boosted_filter_trust(struct gauge *gauge)
{
    set_doubt(gauge, CHARGE, TRUSTED_CHARGE_DOUBT);
}

bool boosted_filter_is_lost(const struct gauge *gauge)
{
    return gauge->covariance[0] >= VARIANCE(UNKNOWN_CHARGE_DOUBT);
}

void boosted_filter_doubt_sag(struct gauge *gauge, int32_t sag_doubt_mv)
{
    set_doubt(gauge, SAG, clamp(sag_doubt_mv, 0, MAX_SAG_DOUBT_MV) * PER_MV);
}

static void fade_sag(struct gauge *gauge, int64_t fading, int32_t sag_doubt_mv)
{
    add_to_state(gauge, SAG, -gauge->state[SAG] * fading / FACTOR_ONE);
    for (unsigned i = 0; i < SAG; i++) {
        *covariance(gauge, i, SAG) -= *covariance(gauge, i, SAG) * fading / FACTOR_ONE;
    }
    *covariance(gauge, SAG, SAG) += (VARIANCE(clamp(sag_doubt_mv, 0, MAX_SAG_DOUBT_MV) * PER_MV) -
                                     *covariance(gauge, SAG, SAG)) *
                                    2 * fading / FACTOR_ONE;
}

void boosted_filter_count(struct gauge *gauge, int32_t moved_ma_ms, uint16_t elapsed_ms,
                          int32_t sag_doubt_mv)
{
    const int64_t moved = (int64_t)moved_ma_ms * WHOLE / 3600000 / gauge->capacity_mah;
    const int64_t factor = moved * FACTOR_ONE / WHOLE;
    const int64_t wear = factor < 0 ? -factor : factor;

    add_to_state(gauge, CHARGE, moved + moved * state(gauge, RATE) / FULL);
    const int64_t fading = FACTOR_ONE * elapsed_ms / 1000 / SAG_S + wear * FULL / SAG_SPAN;
    fade_sag(gauge, fading < FACTOR_ONE / 4 ? fading : FACTOR_ONE / 4, sag_doubt_mv);
    if (boosted_filter_is_lost(gauge)) {
        return;
    }
    *covariance(gauge, CHARGE, CHARGE) += *covariance(gauge, CHARGE, RATE) * factor / FACTOR_ONE;
    for (unsigned i = STATES; i-- > 0;) { /* the charge's own comes last, and uses the rate's */
        *covariance(gauge, CHARGE, i) += *covariance(gauge, RATE, i) * factor / FACTOR_ONE;
    }
    *covariance(gauge, CHARGE, CHARGE) += DRIFT_VARIANCE;
    if (*covariance(gauge, RATE, RATE) < VARIANCE(RATE_DOUBT)) {
        *covariance(gauge, RATE, RATE) += VARIANCE(AGEING_DOUBT) * wear / FACTOR_ONE;
    }
}

/* The Kalman update. The curve's slope turns each error in volts into one of charge. */
static void blend(struct gauge *gauge, const struct rest_reading *reading, int32_t likely,
                  int32_t alike)
{
    const enum boosted_chemistry chemistry = gauge->design->chemistry;
    const int32_t noise_mv =
        chemistry == BOOSTED_LIFEPO4 ? reading->margin_mv + reading->chill_mv : reading->noise_mv;
    const int32_t span_mv = boosted_cell_rest_mv(chemistry, likely + SLOPE_SPAN) -
                            boosted_cell_rest_mv(chemistry, likely - SLOPE_SPAN);
    const int64_t per_mv = FACTOR_ONE * 2 * SLOPE_SPAN / clamp(span_mv, 10, 1000);
    const int64_t effects[STATES] = {FACTOR_ONE, 0, -per_mv * reading->other_make_mv / FULL,
                                     per_mv / PER_MV};
    const int64_t noise = VARIANCE(noise_mv * per_mv / FACTOR_ONE + 1) * alike;
    const int64_t surprise = (int64_t)likely * STATE_SCALE - gauge->state[CHARGE];
    int64_t shared[STATES] = {0}; /* each state's covariance with the reading */
    int64_t expected = 0;         /* the reading's own variance, without the noise */

    for (unsigned i = 0; i < STATES; i++) {
        for (unsigned j = 0; j < STATES; j++) {
            shared[i] += *covariance(gauge, i, j) * effects[j] / FACTOR_ONE;
        }
        expected += shared[i] * effects[i] / FACTOR_ONE;
    }
    if (expected <= 0) { /* rounding has spoilt the matrix */
        doubt_everything(gauge);
        return;
    }
    for (unsigned i = 0; i < STATES; i++) {
        const int64_t gain = shared[i] * FACTOR_ONE / (expected + noise);

        add_to_state(gauge, i, surprise * gain / FACTOR_ONE);
        for (unsigned j = i; j < STATES; j++) {
            *covariance(gauge, i, j) -= shared[j] * gain / FACTOR_ONE;
        }
    }
}

/* Towards a bound, which makes the charge no more certain. The rate takes its share of the blame.
 */
static void nudge(struct gauge *gauge, int32_t gap)
{
    const int64_t variance = *covariance(gauge, CHARGE, CHARGE);
    const int32_t change =
        gap * (STATE_SCALE / (boosted_filter_is_lost(gauge) ? 4 : NUDGE_SECONDS));

    add_to_state(gauge, CHARGE, change);
    if (variance > 0) {
        add_to_state(gauge, RATE, change * *covariance(gauge, CHARGE, RATE) / variance);
    }
}

/* Whether the voltage is further from the count than any error of counting would put it. */
static bool surprises(struct gauge *gauge, int32_t gap)
{
    /* A plateau hides a wrong capacity until its end, where the whole error shows at once. */
    const int64_t hidden =
        gauge->design->chemistry == BOOSTED_LIFEPO4 ? *covariance(gauge, CHARGE, CHARGE) : 0;

    return !boosted_filter_is_lost(gauge) &&
           VARIANCE(gap) > VARIANCE(SURPRISE) + hidden * SURPRISE_DOUBTS * SURPRISE_DOUBTS;
}

void boosted_filter_correct(struct gauge *gauge, const struct rest_reading *reading)
{
    const enum boosted_chemistry chemistry = gauge->design->chemistry;
    const int32_t soc = state(gauge, CHARGE);
    const int32_t rest_mv = reading->rest_mv + reading->other_make_mv * state(gauge, MAKE) / FULL;
    const int32_t likely = boosted_cell_rest_soc(chemistry, rest_mv - state(gauge, SAG) / PER_MV);
    const int32_t least = boosted_cell_rest_soc(chemistry, rest_mv - reading->margin_mv);
    const int32_t most =
        boosted_cell_rest_soc(chemistry, rest_mv + reading->margin_mv + reading->chill_mv);
    const int32_t gap = clamp(soc, least, most) - soc;

    if (surprises(gauge, gap)) {
        if (++gauge->surprises >= SURPRISES_TO_RESTART) {
            doubt_everything(gauge);
        }
        return;
    }
    gauge->surprises = 0;
    if (chemistry == BOOSTED_LIFEPO4 && most - least > VAGUE_SPAN) {
        nudge(gauge, gap); /* on the plateau, the voltage gives only bounds */
    } else if (boosted_filter_is_lost(gauge)) {
        add_to_state(gauge, CHARGE, (int64_t)likely * STATE_SCALE - gauge->state[CHARGE]);
        blend(gauge, reading, likely, 1);
    } else if (!reading->idle || magnitude(likely - soc) > AGREEMENT) {
        blend(gauge, reading, likely, reading->alike_seconds);
    }
    if (magnitude(gauge->state[RATE]) >= WHOLE / 100) {
        set_capacity(gauge, gauge->capacity_mah * FULL / (FULL + state(gauge, RATE)));
        gauge->state[RATE] = 0;
    }
}
