#include "lib/bridge/native_overflow.h"

#include "lib/bridge/wire.h"

#define SAMPLE_US (500 * US_PER_MS)
#define SAMPLE_FRAMES 600U
#define FOREIGN_FOR_US (5000 * US_PER_MS)
#define LONGEST_LIMIT_US \
    (30000 * US_PER_MS) /* a link that loses by itself hides that it is faster */
#define QUEUE_US (12 * US_PER_MS)
#define SAMPLES_TO_BEGIN 2U
#define LOST_TO_BEGIN 4U /* datagrams */
#define LOST_TO_RETURN 3U
#define TRIAL_US (2000 * US_PER_MS)
#define RETURN_US (2000 * US_PER_MS)
#define SETTLING_SAMPLES 3U
#define MIN_FRAMES_HZ 100 /* fewer do not fill a link by themselves */
#define HEAVY_LOSS_PERCENT 20U
#define LIGHT_LOSS_PERCENT 5U

static unsigned lost_percent(const struct overflow_sample *sample)
{
    return sample->lost > 0 ? sample->lost * 100 / (sample->lost + sample->arrived) : 0;
}

static bool keeps_up(const struct overflow_sample *sample)
{
    return sample->arrived >= sample->offered - sample->offered / 10;
}

/*
 * Frames are being lost anyway, so a wrong limit costs little while it is short. TCP causes such
 * losses too, but then backs off. So a limit lasts longer only if they return as soon as one ends.
 */
static void consider_limit(struct overflow *overflow, const struct overflow_signs *signs,
                           int64_t arrived_hz, int64_t now_us)
{
    const struct overflow_sample *sample = &overflow->sample;
    const bool has_returned = now_us < overflow->returns_by_us;

    if (signs->queue_us < QUEUE_US || lost_percent(sample) < HEAVY_LOSS_PERCENT ||
        keeps_up(sample) || sample->arrived == 0 || now_us < overflow->foreign_until_us) {
        overflow->samples = 0;
        overflow->lost_datagrams -= overflow->lost_datagrams > 0;
        return;
    }
    overflow->samples++;
    overflow->lost_datagrams += sample->lost_datagrams;
    if ((has_returned && overflow->lost_datagrams >= LOST_TO_RETURN) ||
        (overflow->lost_datagrams >= LOST_TO_BEGIN && overflow->samples >= SAMPLES_TO_BEGIN &&
         signs->is_desperate)) {
        const int64_t lasts_us =
            has_returned ? earlier(3 * overflow->lasts_us, LONGEST_LIMIT_US) : TRIAL_US;

        *overflow = (struct overflow){
            .frames_hz = later(arrived_hz, has_returned ? later(overflow->best_hz, MIN_FRAMES_HZ)
                                                        : MIN_FRAMES_HZ),
            .best_hz = arrived_hz,
            .lasts_us = lasts_us,
            .ends_us = now_us + lasts_us,
            .full_queue_us = signs->queue_us};
    }
}

/* While the link seems to have room, the limit rises by an eighth, then doubles, and then ends. */
static void adjust_limit(struct overflow *overflow, const struct overflow_signs *signs,
                         int64_t arrived_hz, int64_t now_us)
{
    const struct overflow_sample *sample = &overflow->sample;
    const bool has_room = (lost_percent(sample) < LIGHT_LOSS_PERCENT ||
                           signs->queue_us < overflow->full_queue_us / 2) &&
                          signs->queue_us < overflow->last_queue_us + QUEUE_US;

    overflow->rises = has_room ? overflow->rises + 1 : 0;
    overflow->samples++;
    if (overflow->samples == SETTLING_SAMPLES && lost_percent(sample) > HEAVY_LOSS_PERCENT) {
        *overflow = (struct overflow){.foreign_until_us = now_us + FOREIGN_FOR_US};
    } else if ((overflow->samples > SETTLING_SAMPLES &&
                lost_percent(sample) > 2 * HEAVY_LOSS_PERCENT) ||
               overflow->rises > 2 || now_us >= overflow->ends_us ||
               (!signs->is_behind && keeps_up(sample))) {
        *overflow = (struct overflow){.best_hz = overflow->best_hz,
                                      .lasts_us = overflow->lasts_us,
                                      .returns_by_us = now_us + RETURN_US};
    } else if (has_room) {
        overflow->frames_hz += overflow->frames_hz / (overflow->rises == 1 ? 8 : 1);
    } else if (lost_percent(sample) >= LIGHT_LOSS_PERCENT) {
        overflow->best_hz = later(overflow->best_hz - overflow->best_hz / 64, arrived_hz);
        overflow->frames_hz = later(overflow->best_hz, MIN_FRAMES_HZ);
    }
}

void overflow_update(struct overflow *overflow, const struct overflow_signs *signs, int64_t now_us)
{
    const struct overflow_sample *sample = &overflow->sample;
    /* A very thin link carries too few datagrams for a short sample. */
    const bool is_small = overflow->frames_hz > 0 && sample->arrived < SAMPLE_FRAMES &&
                          signs->queue_us >= overflow->full_queue_us / 2;

    if (now_us - sample->began_us >= SAMPLE_US * (is_small ? 4 : 1)) {
        const int64_t arrived_hz = sample->arrived * US_PER_S / (now_us - sample->began_us);

        (overflow->frames_hz == 0 ? consider_limit : adjust_limit)(overflow, signs, arrived_hz,
                                                                   now_us);
        overflow->last_queue_us = signs->queue_us;
        overflow->sample = (struct overflow_sample){now_us};
    }
}

int64_t overflow_sending_us(const struct overflow *overflow, unsigned frames)
{
    return overflow->frames_hz > 0 ? frames * US_PER_S / overflow->frames_hz : 0;
}
