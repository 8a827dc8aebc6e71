/* Finds the coldest and the hottest sensor for each direction of current. */
#include "internal.h"

#include <string.h>

#define CHARGE_FET_SENSOR 4U
#define DISCHARGE_FET_SENSOR 5U

static void include(struct temperatures *temperatures, struct sensor sensor, struct sensor *coldest,
                    struct sensor *hottest)
{
    if (sensor.centi_c == BOOSTED_BROKEN_SENSOR) {
        temperatures->broken = sensor.number;
        return;
    }
    if (coldest->number == 0 || sensor.centi_c < coldest->centi_c) {
        *coldest = sensor;
    }
    if (hottest->number == 0 || sensor.centi_c > hottest->centi_c) {
        *hottest = sensor;
    }
}

void rank_temperatures(const struct boosted_sample *sample, const struct bms_inputs *inputs,
                       struct temperatures *temperatures)
{
    memset(temperatures, 0, sizeof *temperatures);
    for (uint8_t i = 0; i < sample->sensor_count; i++) {
        include(temperatures, (struct sensor){(uint8_t)(i + 1), sample->sensor_centi_c[i]},
                &temperatures->coldest_cell, &temperatures->hottest_cell);
    }
    temperatures->coldest_for_charge = temperatures->coldest_for_discharge =
        temperatures->coldest_cell;
    temperatures->hottest_for_charge = temperatures->hottest_for_discharge =
        temperatures->hottest_cell;
    if (inputs->has_fet_sensors) {
        include(temperatures, (struct sensor){CHARGE_FET_SENSOR, inputs->charge_fet_centi_c},
                &temperatures->coldest_for_charge, &temperatures->hottest_for_charge);
        include(temperatures, (struct sensor){DISCHARGE_FET_SENSOR, inputs->discharge_fet_centi_c},
                &temperatures->coldest_for_discharge, &temperatures->hottest_for_discharge);
    }
}
