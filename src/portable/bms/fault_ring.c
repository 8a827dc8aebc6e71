#include "boosted/faults.h"

#include <stddef.h>

void boosted_fault_ring_add(struct boosted_fault_ring *ring,
                            const struct boosted_fault_event *event)
{
    ring->events[ring->total++ % BOOSTED_FAULT_RING_SIZE] = *event;
}

const struct boosted_fault_event *boosted_fault_ring_at(const struct boosted_fault_ring *ring,
                                                        uint8_t index)
{
    const uint32_t kept =
        ring->total < BOOSTED_FAULT_RING_SIZE ? ring->total : BOOSTED_FAULT_RING_SIZE;

    return index < kept ? &ring->events[(ring->total - kept + index) % BOOSTED_FAULT_RING_SIZE]
                        : NULL;
}
