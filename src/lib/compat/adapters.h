/*
 * Each released struct becomes its private one for the length of a call. A load takes the members
 * that a caller may have set from the released struct. A store writes back all that may be read.
 */
#ifndef LIB_COMPAT_ADAPTERS_H
#define LIB_COMPAT_ADAPTERS_H

#include "boosted/bms.h"
#include "portable/bms/manager.h"

/** The released guard has room for private state and the released manager has none, so the
 * guard's holds that of both. */
void guard_load(const struct boosted_guard *released, struct bms *bms);
void guard_store(struct boosted_guard *released, struct bms *bms);
struct bms_inputs inputs_of(const struct boosted_surroundings *surroundings);

/* These two replace each fault that is newer than the releases with one that they had. */
uint32_t released_faults(uint32_t faults);
void release_ring(struct boosted_fault_ring *ring);

void gauge_load(const struct boosted_gauge *released, struct gauge *gauge);
void gauge_store(struct boosted_gauge *released, struct gauge *gauge);
void mean_load(const struct boosted_mean *released, struct mean_current *mean);
void mean_store(struct boosted_mean *released, struct mean_current *mean);

void derating_load(const struct boosted_allowance *released, struct derating *derating);
void derating_store(struct boosted_allowance *released, struct derating *derating);

/*
 * For lists of the members that both structs have. A store zeroes the private member, so that
 * what remains to be packed is small.
 */
#define LOAD_MEMBER(released, private, member)                                                 \
    _Static_assert(sizeof((released)->member) == sizeof((private)->member), "it has changed"); \
    memcpy(&(private)->member, &(released)->member, sizeof((private)->member));
#define STORE_MEMBER(released, private, member)                                 \
    memcpy(&(released)->member, &(private)->member, sizeof((private)->member)); \
    memset(&(private)->member, 0, sizeof((private)->member));

#endif
