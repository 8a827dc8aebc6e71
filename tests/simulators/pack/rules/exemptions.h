/*
 * Where the rules are not held, beyond the six cases that the rules themselves name. Each has its
 * reason, and a seed that breaks a rule without it. `scripts/simulate pack --exemptions` runs
 * those.
 */
#ifndef SIMULATORS_PACK_RULES_EXEMPTIONS_H
#define SIMULATORS_PACK_RULES_EXEMPTIONS_H

#include "seeds.h"

/* clang-format off */
#define EXEMPTIONS(X) \
    X(diode_failed_shunt, 1075, \
      "Only a current that is known may close a FET for its diode") \
    X(diode_unread, 930, \
      "No FET closes without readings or a manager") \
    X(diode_steady_current, 120345, \
      "The voltages cannot confirm a current that has not changed since it was last in doubt") \
    X(overload_failed_shunt, 123774, \
      "Nothing measures an overload through a dead or stuck shunt") \
    X(off_on_charger, 16, \
      "A shared port's charger powers the ESC anyway, and the FET spares its diode") \
    X(restart_with_output_off, 145656, \
      "A restart that finds the output off cannot know of a rider") \
    X(unseen_cells_full, 97431, \
      "For rule 1, two cells that cannot be read are taken to be fuller than the rest") \
    X(brakes_off_while_unread, 169043, \
      "No FET closes without readings or a manager") \
    X(dead_cell_after_stopping, 81, \
      "For rule 1, a dead cell is charged only until the rider has stopped") \
    X(dead_cell_brakes_off, 583, \
      "For rule 1, brakes that are off stay off once a cell has died") \
    X(stuck_like_charger, 123093, \
      "A stuck reading is as smooth as a charger's current") \
    X(hold_while_unread, 155159, \
      "Without readings or a manager, nothing shows that the charger has gone") \
    X(pin_stuck_on, 688, \
      "Until a riding current overrules it, a stuck pin is a charger") \
    X(discharge_failed_shunt, 123135, \
      "Only the voltages show a discharge through a failed shunt, and that takes longer") \
    X(less_braking_failed_shunt, 1857, \
      "Without the current, nobody can tell how much more fits") \
    X(trip_raised_open_wire, 59, \
      "The chip would take an open wire for a full cell, and take the brakes") \
    X(unseen_cells_empty, 574, \
      "Two cells that cannot be read are empty when the count says so, up to 40 points early") \
    X(cut_before_restart, 1804, \
      "A restart that finds the output on must assume a rider, and cannot know of a cut") \
    X(floor_open_wire, 127566, \
      "The cells at an open wire can only be estimated") \
    X(floor_failed_shunt, 141965, \
      "A wrong reading may spare a diode for the 10 s that rule 1 allows") \
    X(floor_unread, 123429, \
      "Rule 2 rides out 8 s of lost readings") \
    X(diode_at_restart, 1467, \
      "A restart that finds the output on must assume a rider, though it was on for its diode") \
    X(charge_after_restart, 100, \
      "A restart does not know what the ESC was last told") \
    X(gauge_corrects_itself, 3, \
      "The gauge may find that it was too high, by up to 6 points in 10 s") \
    X(after_wrong_reading, 1446, \
      "One wrong reading looks like the throttle, or like a shunt that has failed") \
    X(pin_stuck_off, 1293, \
      "Rule 2 comes first, and the pin says that the current is braking") \
    X(charger_failed_shunt, 600, \
      "With neither the current nor a pin, nothing shows a charger") \
    X(pin_overruled_by_shunt, 120063, \
      "A failed shunt can read as the riding current that overrules the pin") \
    X(pin_caught_lying, 123350, \
      "A pin that is stuck on gets overruled, so the charger must be guessed") \
    X(strong_charger_guessed, 124432, \
      "On a shared port with no pin to believe, a current over charger_ma is braking, and goes on") \
    X(strong_charger_with_pin, 485, \
      "A charger that is too strong reads like hard braking under a stuck pin") \
    X(guess_after_restart, 128, \
      "A restart cannot know that the current was smooth while nobody read it") \
    X(guess_after_throttle, 1, \
      "The throttle must restore the brakes, so the charger is guessed again") \
    X(guess_after_jolt, 1142, \
      "A failure can jolt the current, which is then not smooth") \
    X(warning_failed_shunt, 1086, \
      "A failed shunt hides the braking until it has shown itself") \
    X(warning_like_charger, 160210, \
      "Braking that has been taken for a charger gets no rider's warning") \
    X(wire_among_unequal_cells, 127566, \
      "Cells that are far apart can cancel an open wire's shift") \
    X(stuck_named_weld, 129422, \
      "A reading that stuck on a true current is the same as a weld, when the FET opens") \
    X(weld_named_shunt, 121221, \
      "A current that has not changed since a restart is the same as a stuck reading") \
    X(weld_shows_late, 302566, \
      "A leak is known only once it cannot be a hill, or a reading that stuck before a restart") \
    X(dividers_unknown, 149749, \
      "The firmware can judge its output's voltage only after it has driven that output") \
    X(thermistor_beyond_range, 120480, \
      "Behind a welded FET, heat passes the thermistor's range") \
    X(wire_in_ruined_pack, 1927, \
      "In a ruined pack, two true neighbours can be as far apart") \
    X(descent_under_stuck_pin, 124581, \
      "Smooth braking under a stuck pin is the same as a charger that passes the FET") \
    X(naming_after_restart, 296, \
      "A manager that restarts or sleeps has lost what it had seen") \
    X(descent_like_strong_charger, 125042, \
      "Without the pin, five steady minutes look like a charger that is too strong")
/* clang-format on */

enum {
    EXEMPTIONS(EXEMPTION_NUMBER) EXEMPTION_COUNT
};

#endif
