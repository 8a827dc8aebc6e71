#include "boostedctl/progress.h"

#include "lib/support/clock.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define FIRST_NS (500 * NS_PER_MS)
#define INTERVAL_NS (200 * NS_PER_MS)
#define BAR_COLUMNS 30
#define ERASE_REST "\033[K"

struct progress progress_begin(bool wanted)
{
    return (struct progress){
        .next_ns = wanted && isatty(STDERR_FILENO) ? monotonic_ns() + FIRST_NS : NEVER_NS,
        .unit = "frames",
    };
}

void progress_show(struct progress *progress, double fraction, uint64_t count)
{
    if (monotonic_ns() < progress->next_ns) {
        return;
    }
    progress->next_ns = monotonic_ns() + INTERVAL_NS;
    progress->shown = true;
    if (fraction >= 0) {
        fprintf(stderr, "[%-*.*s] %3d %%  ", BAR_COLUMNS, (int)(fraction * BAR_COLUMNS),
                "##############################", (int)(fraction * 100));
    }
    /* The cursor waits at the left, so that a warning overwrites the line. */
    fprintf(stderr, "%" PRIu64 " %s" ERASE_REST "\r", count, progress->unit);
}

void progress_end(struct progress *progress)
{
    if (progress->shown) {
        fputs(ERASE_REST, stderr);
    }
    progress->shown = false;
}
