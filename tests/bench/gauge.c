/* The gauge's error on simulated rides, beside that of reading the charge off the voltage. */
#include "cell_rides.h"

#include <math.h>
#include <stdio.h>

#define FIRST_SEED 1001 /* the filter was tuned on lower ones */
#define CELLS 200

static double rms(const struct charge_error *error)
{
    return sqrt(error->squares / (double)error->count);
}

static void add(struct charge_error *sum, const struct charge_error *error)
{
    sum->worst = fmax(sum->worst, error->worst);
    sum->squares += error->squares;
    sum->count += error->count;
}

static void measure(const char *name, const struct boosted_pack_design *design, bool starts_moving,
                    double capacity_doubt)
{
    struct ride_result all = {0};
    unsigned within = 0;

    for (uint64_t seed = FIRST_SEED; seed < FIRST_SEED + CELLS; seed++) {
        struct ride_result one = {0};

        ride_a_cell(design, seed, starts_moving, capacity_doubt, 1, &one);
        add(&all.gauge, &one.gauge);
        add(&all.mapping, &one.mapping);
        within += one.gauge.worst <= 3;
    }
    printf(
        "%-8s %-8s capacity within %2.0f %%: gauge worst %4.1f, rms %3.1f points, %3u of %d rides "
        "within 3; voltage mapping worst %.0f, rms %.1f\n",
        name, starts_moving ? "mid-ride" : "at rest", capacity_doubt * 100, all.gauge.worst,
        rms(&all.gauge), within, CELLS, all.mapping.worst, rms(&all.mapping));
}

static void measure_chemistry(const char *name, const struct boosted_pack_design *design)
{
    struct ride_result learned = {0};

    measure(name, design, false, 0);
    measure(name, design, false, 0.03);
    measure(name, design, false, 0.1);
    measure(name, design, true, 0);
    for (uint64_t seed = FIRST_SEED; seed < FIRST_SEED + CELLS; seed++) {
        ride_a_cell(design, seed, false, 0.3, 4, &learned);
    }
    printf("%-8s a capacity up to 30 %% off is at worst %.1f %% off after four cycles\n", name,
           learned.capacity_error_percent);
}

int main(void)
{
    measure_chemistry("Li-ion", &boosted_xrb_design);
    measure_chemistry("LiFePO4", &boosted_srb_design);
    return 0;
}
