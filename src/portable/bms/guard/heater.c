/* Decides when the heater runs. */
#include "internal.h"

void choose_heating(struct guard *guard, const struct step *step)
{
    const struct boosted_limits *limits = guard->limits;
    const struct temperatures *temperatures = &step->temperatures;
    const uint32_t harmless =
        FAULTS_OF_COLD | FAULT_BIT(FAULT_CHARGE_HOT) | FAULT_BIT(FAULT_DISCHARGE_HOT);

    if (!is_in_use(guard, step) || (step->inputs->parked && !guard->charger) ||
        temperatures->coldest_cell.number == 0 || ((guard->active | guard->pending) & ~harmless) ||
        temperatures->hottest_cell.centi_c > limits->heater_off_c * 100 ||
        temperatures->hottest_for_charge.centi_c > limits->heater_max_c * 100 ||
        temperatures->hottest_for_discharge.centi_c > limits->heater_max_c * 100) {
        guard->heater_on = false;
    } else if (temperatures->coldest_cell.centi_c < limits->heater_on_c * 100) {
        guard->heater_on = true;
    }
}
