#include "lib/bridge/native_loss.h"

#include "lib/bridge/wire.h"

#include <sys/param.h>

#define LOSSY_FOR_US (10000 * US_PER_MS)
#define FIRST_SAMPLE_DATAGRAMS 12U
#define SAMPLE_DATAGRAMS 512U
#define OUTAGE_US (50 * US_PER_MS)
#define MAX_TRIES 32U
#define MAX_COPIED_BYTES 480U
#define COPY_ODDS 5000 /* a frame that waits for a repair holds up those behind it too */

#define LONE_COPY_ODDS 1000
#define COPIES_PER_LOSS 26U
#define MIN_COPIES_PER_MILLE 300U
#define MAX_DEBT_BYTES 16000

#define NOTICEABLE_PER_MILLE 2U
#define STEADY_PER_MILLE 40U
#define HEAVY_PER_MILLE 100U
#define BURST_DATAGRAMS 8U
#define BURST_ODDS 20000 /* a run that chance explains less often than this is a burst */
#define STEADY_WAIT_US 3000
#define HEAVY_WAIT_US 1200
#define QUICK_WAIT_US 700

/* No copy would outlast an outage, so it counts as a single loss. */
static void end_run(struct loss *loss, int64_t now_us)
{
    const unsigned run = loss->run_lasted_us < OUTAGE_US ? loss->run : 1;

    if (now_us >= loss->lossy_until_us) { /* the counts from before the losses would dilute them */
        loss->sampled = MIN(loss->sampled, FIRST_SAMPLE_DATAGRAMS);
        loss->lost = loss->longest_run = 0;
    }
    loss->sampled = MAX(loss->sampled, FIRST_SAMPLE_DATAGRAMS) + run;
    loss->lost += run;
    loss->longest_run = MAX(loss->longest_run, MIN(run, MAX_TRIES));
    loss->lossy_until_us = now_us + LOSSY_FOR_US;
    loss->run = 0;
}

void loss_note(struct loss *loss, bool arrived, int64_t sent_us, int64_t now_us)
{
    if (!arrived) {
        loss->run_began_us = loss->run++ == 0 ? sent_us : loss->run_began_us;
        loss->run_lasted_us = sent_us - loss->run_began_us;
        return;
    }
    if (loss->run > 0) {
        end_run(loss, now_us);
    }
    if (++loss->sampled >= SAMPLE_DATAGRAMS) {
        loss->sampled /= 2;
        loss->lost /= 2;
        loss->longest_run -= (loss->longest_run + 7) / 8;
    }
}

void loss_retract(struct loss *loss)
{
    loss->lost -= loss->lost > 0;
}

unsigned loss_per_mille(const struct loss *loss, int64_t now_us)
{
    return now_us < loss->lossy_until_us ? loss->lost * 1000 / loss->sampled : 0;
}

void loss_note_sending(struct loss *loss, size_t new_bytes, size_t copied_bytes, int64_t now_us)
{
    const int64_t share_per_mille =
        MAX(COPIES_PER_LOSS * loss_per_mille(loss, now_us), MIN_COPIES_PER_MILLE);

    loss->debt_bytes = later(loss->debt_bytes - (int64_t)new_bytes * share_per_mille / 1000, 0) +
                       (int64_t)copied_bytes;
}

unsigned loss_tries_for(const struct loss *loss, double odds, int64_t now_us)
{
    const double chance = loss_per_mille(loss, now_us) / 1000.0;
    double all_lost = chance;
    unsigned tries = 1;

    while (all_lost * odds > 1 && tries < MAX_TRIES) {
        all_lost *= chance;
        tries++;
    }
    return tries;
}

struct copying loss_copying(const struct loss *loss, int64_t frame_gap_us, int64_t now_us)
{
    const unsigned per_mille = loss_per_mille(loss, now_us);
    struct copying copying = {1, 1};

    if (per_mille > NOTICEABLE_PER_MILLE) {
        copying.copies = loss_tries_for(loss, COPY_ODDS, now_us);
        copying.max_bytes = MIN(16 + 3 * per_mille / 2, MAX_COPIED_BYTES);
    }
    if (per_mille >= STEADY_PER_MILLE) {
        copying.lone_copies = loss_tries_for(loss, LONE_COPY_ODDS, now_us);
        copying.wait_us = frame_gap_us > STEADY_WAIT_US  ? QUICK_WAIT_US
                          : per_mille >= HEAVY_PER_MILLE ? HEAVY_WAIT_US
                                                         : STEADY_WAIT_US;
    }
    if (per_mille >= STEADY_PER_MILLE &&
        loss->longest_run >= MIN(loss_tries_for(loss, BURST_ODDS, now_us), BURST_DATAGRAMS)) {
        copying.copies = MAX_TRIES;
        copying.lone_copies = copying.copies;
        copying.max_bytes = MAX_COPIED_BYTES;
        copying.wait_us = QUICK_WAIT_US;
    }
    return loss->debt_bytes < MAX_DEBT_BYTES ? copying : (struct copying){1, 1};
}
