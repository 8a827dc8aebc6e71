/*
 * Keeps a private struct of any size behind the private members of a released struct.
 *
 * Callers zero, copy and drop released structs without telling us. So the state is packed into
 * those members whenever it fits, and a copy is then exact for ever. A state that does not fit goes
 * on the heap, and the members hold its handle. Such a copy is exact if it is used before its
 * original changes again.
 */
#ifndef LIB_COMPAT_PRIVATE_STATE_H
#define LIB_COMPAT_PRIVATE_STATE_H

#include <stdbool.h>
#include <stddef.h>

#define PRIVATE_STATE_MIN_ROOM 9
#define PRIVATE_STATE_MAX_ON_HEAP 1024 /* beyond this, the one that was stored longest ago goes */

/** @p members has @p room bytes. Each address uses at most one place on the heap. */
void private_state_store(void *members, size_t room, const void *state, size_t size);

/** False, with @p state zeroed, if none was stored or if it is gone from the heap. */
bool private_state_load(const void *members, size_t room, void *state, size_t size);

#endif
