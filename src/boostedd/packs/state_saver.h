/* Saves a battery manager's state on a thread, so that a slow disk never delays its protection. */
#ifndef BOOSTEDD_PACKS_STATE_SAVER_H
#define BOOSTEDD_PACKS_STATE_SAVER_H

#include "boostedd/packs/state_file.h"

struct state_saver;

/**
 * Reads @p path, which may be NULL, and sets @p loaded if it filled @p memory. The result is NULL
 * if nothing is to be saved; the calls below accept that.
 */
struct state_saver *state_saver_open(const char *path, const struct boosted_pack_design *design,
                                     struct bms_saved_state *memory, bool *loaded,
                                     const char *subject);

/** Has it saved if it has changed enough. Never blocks. */
void state_saver_offer(struct state_saver *saver, const struct bms *bms);

/** Saves it once more. Unless @p wait, that goes on in the background. */
void state_saver_close(struct state_saver *saver, const struct bms *bms, bool wait);

#endif
