/* A value over time, for a plot. However long it runs, it keeps its peaks in a fixed space. */
#ifndef LIB_REPORT_SERIES_H
#define LIB_REPORT_SERIES_H

#include <stdbool.h>
#include <stdint.h>

#define SERIES_BUCKETS 1024

/** All zeros is empty. */
struct series {
    int64_t bucket_ns;
    struct bucket {
        double min;
        double max;

        uint64_t count;
    } buckets[SERIES_BUCKETS];
};

void series_add(struct series *series, int64_t time_ns, double value);

#endif
