#include "lib/report/series.h"

#include "lib/support/clock.h"

static struct bucket merged(struct bucket a, struct bucket b)
{
    if (a.count == 0 || b.count == 0) {
        return a.count > 0 ? a : b;
    }
    return (struct bucket){a.min < b.min ? a.min : b.min, a.max > b.max ? a.max : b.max,
                           a.count + b.count};
}

void series_add(struct series *series, int64_t time_ns, double value)
{
    struct bucket *buckets = series->buckets;

    if (series->bucket_ns == 0) {
        series->bucket_ns = NS_PER_MS;
    }
    for (; time_ns / series->bucket_ns >= SERIES_BUCKETS; series->bucket_ns *= 2) {
        for (int i = 0; i < SERIES_BUCKETS; i++) {
            buckets[i] = 2 * i < SERIES_BUCKETS ? merged(buckets[2 * i], buckets[2 * i + 1])
                                                : (struct bucket){0};
        }
    }
    struct bucket *bucket = &buckets[time_ns / series->bucket_ns];
    *bucket = merged(*bucket, (struct bucket){value, value, 1});
}
