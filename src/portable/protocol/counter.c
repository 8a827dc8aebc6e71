#include "boosted/counter.h"

#include "boosted/codec.h"

#define MAX_PLACES_LATE 5U

static uint16_t bit_of(unsigned counter)
{
    return (uint16_t)(1U << (counter & BOOSTED_COUNTER_MASK));
}

uint8_t boosted_counter_watch_see(struct boosted_counter_watch *watch, uint8_t counter)
{
    uint8_t lost = 0;

    counter &= BOOSTED_COUNTER_MASK;
    if (watch->seen == 0) {
        watch->newest = counter;
    }
    const bool is_late =
        ((unsigned)(watch->newest - counter) & BOOSTED_COUNTER_MASK) <= MAX_PLACES_LATE;
    /* At first, a late frame may belong before the first one that was seen. */
    const bool just_started = watch->seen <= MAX_PLACES_LATE;

    if (just_started) {
        watch->seen++;
    }
    if (is_late && (just_started || (watch->awaited & bit_of(counter)))) {
        watch->awaited &= (uint16_t)~bit_of(counter);
        return 0;
    }
    do {
        const uint16_t too_old = bit_of(watch->newest - MAX_PLACES_LATE);

        if (watch->awaited & too_old) {
            lost++;
        }
        watch->newest = (uint8_t)((watch->newest + 1U) & BOOSTED_COUNTER_MASK);
        watch->awaited = (uint16_t)((watch->awaited & ~too_old) | bit_of(watch->newest));
    } while (watch->newest != counter);
    watch->awaited &= (uint16_t)~bit_of(counter);
    return lost;
}
