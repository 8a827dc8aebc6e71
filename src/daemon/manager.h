/* What pack=sim and pack=bq769x0 share: the battery manager's keys, and its status. */
#ifndef DAEMON_MANAGER_H
#define DAEMON_MANAGER_H

#include "boosted/bms.h"
#include "support/error.h"

#include <jansson.h>

struct manager_config {
    struct boosted_limits limits;
    uint8_t chemistry; /* an index into chemistry_names */
    int32_t capacity_mah;
    int32_t resistance_mohm;
    const char *state_file;
    bool output;
    bool limp;
};

extern const struct boosted_schema manager_schema;
extern const char *const chemistry_names[]; /* "auto", and then enum boosted_chemistry */

enum boosted_chemistry chosen_chemistry(uint8_t choice, const struct boosted_pack_design *battery);

/** Puts in the limits that suit the chemistry. The user's keys are then applied again. */
void manager_adapt(struct manager_config *config, const struct boosted_pack_design *battery);

bool manager_check(const struct manager_config *config, const char **key, struct error *error);

struct boosted_pack_design manager_design(const struct manager_config *config,
                                          const struct boosted_pack_design *battery);

/** Adds to the status of a pack. */
void describe_manager(const struct boosted_bms *bms, json_t *pack);

/** The reply to the faults command. */
void describe_faults(const struct boosted_guard *guard, json_t *reply);

#endif
