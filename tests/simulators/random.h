/* Seeded random numbers: SplitMix64, which gives unrelated streams for neighbouring seeds. */
#ifndef SIMULATORS_RANDOM_H
#define SIMULATORS_RANDOM_H

#include <stdbool.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

static inline uint64_t random_bits(struct random *random)
{
    uint64_t bits = random->state += 0x9E3779B97F4A7C15U;

    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

/** A stream of its own, so that drawing more from one part does not change another part. */
static inline struct random random_split(struct random *random)
{
    return (struct random){random_bits(random)};
}

static inline double random_between(struct random *random, double min, double max)
{
    return min + (max - min) * (double)(random_bits(random) >> 11) * 0x1p-53;
}

static inline unsigned random_below(struct random *random, unsigned count)
{
    return (unsigned)((random_bits(random) >> 32) * count >> 32);
}

static inline bool random_chance(struct random *random, double probability)
{
    return random_between(random, 0, 1) < probability;
}

#endif
