/* The dangers that the daemon has found in a battery, as its record keeps them. */
#ifndef GATEWAY_RECORDS_DANGERS_H
#define GATEWAY_RECORDS_DANGERS_H

#include <jansson.h>
#include <stdbool.h>

/** Takes the daemon's list. A finding counts once, so a dismissed one stays so. True if one is new.
 */
bool dangers_take(json_t *record, json_t *found);

/** Adds those of another record of the same battery. */
void dangers_merge(json_t *record, json_t *other);

bool dangers_remain(json_t *record);

/** Gives @p battery the verdict of a remembered danger, unless its own is as bad. */
void dangers_apply(json_t *record, json_t *battery);

/** Finds a lockout that comes within an hour of a clear. True if the record must be saved. */
bool dangers_follow_clear(json_t *record, json_t *battery);

/** Ends those that a sound verdict disproves, or with @p all, every one. True if there was one. */
bool dangers_end(json_t *record, bool all);

#endif
