#include "scenario.h"

#include <math.h>
#include <stdio.h>

static void draw_build(struct build *build, struct random *random, bool *lifepo4)
{
    const unsigned wiring = random_below(random, 10);

    build->firmware = wiring < 3;
    build->shared_port = wiring >= 4;
    build->has_charger_input = build->firmware || random_chance(random, 0.35);
    *lifepo4 = !build->firmware && random_chance(random, 0.2);
    build->esc_obeys = random_chance(random, 0.5);
    build->esc_max_a = random_chance(random, 0.1) ? random_between(random, 50, 70) : 35;
    build->esc_standby_a = random_chance(random, 0.3) ? 0.01 : random_between(random, 0.07, 0.12);
    build->esc_bleed_s = random_chance(random, 0.15) ? random_between(random, 20, 1000) : 5;
    build->charger_a = random_between(random, 1.5, 2.6);
    build->charger_cell_v = *lifepo4 ? 3.6 : 4.2;
    build->charger_rise_s = random_between(random, 0.02, 2);
    build->air_c = random_chance(random, 0.3) ? random_between(random, 35, 45)
                                              : random_between(random, -20, 45);
}

/* Hazards lie at the ends of each range, so the ends are drawn more often. */
static void draw_cells(struct world *world, struct random *random, bool lifepo4)
{
    const double air_c = world->build.air_c;
    const unsigned fullness = random_below(random, 4);
    const double soc_percent = fullness == 0   ? random_between(random, 0, 15)
                               : fullness == 1 ? random_between(random, 88, 106)
                               : fullness == 2 ? random_between(random, 65, 85)
                                               : random_between(random, 0, 100);
    const double celsius = random_chance(random, 0.6) ? air_c
                           : air_c > 30               ? random_between(random, air_c, 72)
                                                      : random_between(random, -15, 30);

    cells_make(&world->cells, random, lifepo4, soc_percent, celsius);
}

static void draw_failure(struct world *world, struct random *random, int32_t length_ms)
{
    struct failure *failure = &world->failure;

    failure->kind = random_chance(random, 0.2) ? NO_FAILURE : random_below(random, FAILURE_KINDS);
    failure->at_ms = random_chance(random, 0.08)
                         ? 0
                         : (int32_t)random_below(random, (unsigned)length_ms / 15) * STEP_MS;
    failure->lasts_ms = NEVER_MS;
    failure->variant = random_chance(random, 0.5);
    failure->where = random_below(random, world->cells.count - 1);
    switch (failure->kind) {
    case THERMISTOR_BREAKS:
        failure->where %= SECTIONS;
        break;
    case SENSE_WIRE_OPENS:
        failure->size = (failure->variant ? 1 : -1) *
                        (random_chance(random, 0.5) ? 0.7 : random_between(random, 0.7, 4.5));
        failure->lasts_ms = (int32_t)random_between(random, STEP_MS, 2000);
        break;
    case SHUNT_STUCK:
        failure->size = random_chance(random, 0.4) ? 5 : random_between(random, -20, 20);
        break;
    case ONE_READING_WRONG:
    case ONE_READING_LOST:
        failure->lasts_ms = 240;
        break;
    case READINGS_LOST_BRIEFLY:
        failure->lasts_ms =
            random_chance(random, 0.4) ? 8000 : (int32_t)random_between(random, 500, 8000);
        break;
    case READINGS_LOST_FOR_LONG:
        failure->lasts_ms = (int32_t)random_between(random, 10000, 600000);
        break;
    case OUTPUT_SHORTS:
        failure->lasts_ms =
            failure->variant ? NEVER_MS : (int32_t)random_between(random, 50, 20000);
        break;
    case CHARGER_INPUT_STUCK: /* the firmware's is a voltage divider, and is left out */
        failure->kind =
            world->build.has_charger_input && !world->build.firmware ? failure->kind : NO_FAILURE;
        break;
    default:
        break;
    }
}

int32_t scenario_draw(struct world *world, struct random *random)
{
    const struct build *build = &world->build;
    const double minutes = random_chance(random, 0.05) ? random_between(random, 60, 200)
                                                       : random_between(random, 8, 40);
    const int32_t length_ms = (int32_t)(minutes * 60) * 1000;
    bool lifepo4;

    draw_build(&world->build, random, &lifepo4);
    draw_cells(world, random, lifepo4);
    draw_failure(world, random, length_ms);
    if (world->tell) {
        printf("%s, %s port, %s; %s cells; the air is at %.0f C.\n",
               build->firmware ? "The firmware" : "A Pi",
               build->shared_port ? "shared" : "separate",
               build->has_charger_input ? "with a charger input" : "no charger input",
               lifepo4 ? "LiFePO4" : "Li-ion", build->air_c);
        printf("The ESC %s the limits, draws up to %.0f A, and idles at %.0f mA. The charger gives "
               "%.1f A.\n",
               build->esc_obeys ? "obeys" : "ignores", build->esc_max_a,
               build->esc_standby_a * 1000, build->charger_a);
    }
    return length_ms;
}

void scenario_tell_failure(const struct world *world)
{
    /* The first is for a variant of false, and the second for true if it differs. */
    static const char *const words[FAILURE_KINDS][2] = {
        [THERMISTOR_BREAKS] = {"a thermistor opens", "a thermistor shorts"},
        [SENSE_WIRE_OPENS] = {"a sense wire opens"},
        [SHUNT_REVERSED] = {"the shunt is reversed"},
        [SHUNT_DEAD] = {"the current reads 0"},
        [SHUNT_STUCK] = {"the current reading sticks", "the current reading freezes"},
        [CHARGE_FET_WELDS] = {"the charge FET will not open again"},
        [DISCHARGE_FET_WELDS] = {"the discharge FET will not open again"},
        [CHIP_RESETS] = {"the chip resets"},
        [ONE_READING_WRONG] = {"one reading of the cells is 60 mV off",
                               "one reading of the current is 10 A off"},
        [ONE_READING_LOST] = {"one reading is lost"},
        [SOME_READINGS_LOST] = {"12 % of the readings are lost from now on"},
        [READINGS_LOST_BRIEFLY] = {"readings fail their CRC", "the chip does not answer"},
        [READINGS_LOST_FOR_LONG] = {"readings fail their CRC"},
        [OUTPUT_SHORTS] = {"the output shorts"},
        [CHARGER_INPUT_STUCK] = {"the charger input sticks off", "the charger input sticks on"},
        [CHARGER_TOO_HIGH] = {"the charger's voltage is 15 % too high"},
        [CHARGER_TOO_STRONG] = {"the charger gives three times its current"},
        [CELL_DIES] = {"a cell starts to drain itself"},
    };
    const struct failure *failure = &world->failure;
    const char *const *either = words[failure->kind];

    if (either[0]) {
        tell(world, "FAILURE: %s", either[failure->variant && either[1]]);
    }
    if (failure->kind == SENSE_WIRE_OPENS) {
        tell(world, "cells %u and %u shift by %.1f V", failure->where + 1, failure->where + 2,
             fabs(failure->size));
    } else if (failure->kind == SHUNT_STUCK && !failure->variant) {
        tell(world, "it reads %.1f A", failure->size);
    } else if (failure->lasts_ms != NEVER_MS) {
        tell(world, "that lasts for %.2f s", failure->lasts_ms / 1000.0);
    }
}
