/* Prints an outing as a story. */
#include "world.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define STATUS_EVERY_MS 60000

void tell(const struct world *world, const char *format, ...)
{
    const struct cells *cells = &world->cells;
    va_list arguments;

    if (!world->tell) {
        return;
    }
    printf("%8.2f s %6.1f A %4.0f-%4.0f mV %3.0f C  ", world->now_ms / 1000.0,
           world->circuit.pack_a, cells->lowest_v * 1000, cells->highest_v * 1000,
           cells->hottest_c);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

static void tell_switch(const struct world *world, const char *name, bool was_on, bool is_on)
{
    if (was_on != is_on) {
        tell(world, "%s %s", name, is_on ? "on" : "off");
    }
}

void tell_changes(const struct world *world, const struct world *before)
{
    const struct told *told = &world->told;

    tell_switch(world, "charge FET", sim_chip_charge_on(&before->chip),
                sim_chip_charge_on(&world->chip));
    tell_switch(world, "discharge FET", sim_chip_discharge_on(&before->chip),
                sim_chip_discharge_on(&world->chip));
    tell_switch(world, "precharge", before->circuit.precharge, world->circuit.precharge);
    if (told->error != before->told.error || world->now_ms % STATUS_EVERY_MS == 0 ||
        (told->discharge_a == 0) != (before->told.discharge_a == 0) ||
        (told->braking_a == 0) != (before->told.braking_a == 0) ||
        abs(told->soc_percent - before->told.soc_percent) > 2) {
        tell(world, "the ESC is told: %d %%, drive %.1f A, brake %.1f A%s", told->soc_percent,
             told->discharge_a, told->braking_a, told->error ? ", error" : "");
    }
}
