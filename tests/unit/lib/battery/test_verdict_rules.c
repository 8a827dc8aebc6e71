/*
 * The rules of the verdict, over seeded histories of a pack. The rules see the true pack and the
 * description that its owner gets, and their figures are written out here.
 */
#include "check.h"
#include "lib/battery/description.h"
#include "lib/support/json.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SEEDS 250
#define STEP_S 0.25
#define AT_ONCE_S 4 /* the temperatures come every 2 s, and the cells count over a second */

struct pack {
    bool awake, locked_out, on_charger;
    double current_a, celsius, cell_mv, spread_mv, weak_mv; /* the last is 0, or a damaged cell's */
    double celsius_per_s, spread_mv_per_s;
};

/* What the rules need of the past. Each duration is without a break. */
struct past {
    double awake_s, hot_s, unfit_s, unfit_on_charger_s, damaged_s, damaged_at_rest_s, drifted_s,
        climbed_s;
    double rest_s, since_rest_s, charger_start_mv, charger_start_c, longest_damaged_at_rest_s;
};

static struct battery_state state;
static struct pack pack;
static struct past past;
static uint64_t random_state;
static unsigned seed, step;
static unsigned seen[7];

static double between(double low, double high)
{
    return low + (high - low) * (random_next(&random_state) % 10000) / 10000;
}

static bool chance(double probability)
{
    return between(0, 1) < probability;
}

static int64_t now_ns(void)
{
    return (int64_t)((step * STEP_S + 1) * 1e9);
}

static void hear(uint32_t header, const void *data, size_t len)
{
    static unsigned counter;
    struct boosted_frame frame = {0x10000000U | header << 4 | (counter++ & 15),
                                  BOOSTED_FRAME_EXTENDED, (uint8_t)len};

    memcpy(frame.data, data, len);
    battery_state_take(&state, &frame, now_ns());
}

/* A series group has 15 mOhm, and the weakest 20. */
static double highest_mv(void)
{
    return pack.weak_mv > 4300 ? pack.weak_mv : pack.cell_mv + 15 * pack.current_a;
}

static double lowest_mv(void)
{
    const double rest_mv =
        pack.weak_mv > 0 && pack.weak_mv < 2500 ? pack.weak_mv : pack.cell_mv - pack.spread_mv;

    return fmax(fmin(rest_mv + 20 * pack.current_a, highest_mv()), 1);
}

static void report(void)
{
    const bool starting = past.awake_s < 0.6;
    const int32_t currents[] = {(int32_t)(pack.current_a * 1000), (int32_t)(pack.current_a * 1000)};
    const uint16_t cells[4] = {starting ? 0 : (uint16_t)lowest_mv(),
                               starting ? 0 : (uint16_t)highest_mv(), 48000};
    const int16_t centi_c = (int16_t)(starting ? 0 : pack.celsius * 100 + 1);
    const uint8_t charge[8] = {[4] = 69, [6] = starting ? 0 : pack.locked_out ? 6 : 5};

    hear(0x3344A, (uint8_t[8]){pack.on_charger}, 8);
    hear(0x23417, "\2\0\0\0\0\0\0\0", 8);
    hear(0x13417, "", 1);
    hear(0x33447, currents, 8);
    hear(0x33445, cells, 8);
    hear(0x33449, charge, 8);
    if (step % 8 == 0) {
        hear(0x33446, (int16_t[]){centi_c, centi_c, centi_c, centi_c}, 8);
    }
}

static void list_cells(void)
{
    for (unsigned cell = 1; cell <= 13; cell++) {
        char line[32];
        const int length = snprintf(line, sizeof line, "Cell %u: %04.0f\r\n", cell,
                                    floor(cell == 5 ? lowest_mv() : highest_mv()));

        hear(0x02411, line, 8);
        hear(0x02411, line + 8, (size_t)length - 8);
    }
}

/* Returns how many steps it lasts. */
static unsigned begin_episode(bool may_sicken)
{
    const unsigned kind = random_next(&random_state) % 6;

    pack.awake = kind != 0;
    pack.on_charger = kind >= 4;
    pack.current_a = kind == 1   ? between(-35, 12)
                     : kind == 4 ? between(1, 2.5)
                                 : between(-0.1, 0.05);
    pack.celsius_per_s = pack.spread_mv_per_s = 0;
    if (!pack.on_charger && past.charger_start_c == 0 && chance(0.3)) {
        pack.celsius = may_sicken ? between(-20, 90) : between(5, 42);
    }
    if (may_sicken) {
        pack.locked_out = chance(0.25);
        pack.weak_mv = chance(0.06) ? between(100, 2450) : chance(0.03) ? between(4310, 4500) : 0;
        pack.celsius_per_s = chance(0.25) ? between(1, 6) / 60 : 0;
        pack.spread_mv_per_s = pack.on_charger && chance(0.25) ? between(0.2, 2) : 0;
        pack.spread_mv = !pack.awake && chance(0.5) ? between(0, 550) : pack.spread_mv;
    }
    return (unsigned)(between(1, chance(0.15) ? 1200 : 60) / STEP_S);
}

static double lasted(double *duration_s, bool condition)
{
    return *duration_s = condition && pack.awake ? *duration_s + STEP_S : 0;
}

static void remember(void)
{
    const bool at_rest = fabs(pack.current_a) < 1;
    const bool charging = pack.on_charger && pack.awake && past.awake_s > AT_ONCE_S;
    const bool unfit = pack.celsius > 46 || pack.celsius < -1;
    const bool damaged = pack.weak_mv > 4300 ||
                         (pack.weak_mv > 0 && lowest_mv() < 2490 + 40 * fmin(pack.current_a, 0));

    if (!charging || past.charger_start_mv == 0 || pack.weak_mv > 0) {
        past.charger_start_mv = charging && pack.weak_mv == 0 ? pack.spread_mv + 1 : 0;
    }
    if (!charging || pack.celsius_per_s == 0) {
        past.charger_start_c = charging ? pack.celsius : 0;
    }
    lasted(&past.awake_s, true);
    lasted(&past.rest_s, at_rest);
    lasted(&past.hot_s, pack.celsius > 60);
    lasted(&past.unfit_s, unfit);
    lasted(&past.unfit_on_charger_s, unfit && pack.on_charger);
    lasted(&past.damaged_s, damaged);
    lasted(&past.drifted_s,
           past.charger_start_mv > 0 && pack.spread_mv - past.charger_start_mv > 180);
    lasted(&past.climbed_s,
           past.charger_start_c != 0 && pack.celsius > fmax(past.charger_start_c + 14, 32));
    past.longest_damaged_at_rest_s =
        fmax(past.longest_damaged_at_rest_s,
             lasted(&past.damaged_at_rest_s,
                    pack.weak_mv > 0 && at_rest && (damaged || lowest_mv() < 2500)));
    past.since_rest_s = !pack.awake ? 1e9 : at_rest ? 0 : past.since_rest_s + STEP_S;
}

static void hold(bool holds, const char *rule, json_t *battery)
{
    if (!holds) {
        fail_msg("seed %u, %.2f s: %s: %s", seed, step * STEP_S, rule, json_dumps(battery, 0));
    }
}

static bool has_danger(json_t *battery, const char *reason)
{
    return strcmp(text_in(json_array_get(json_object_get(battery, "dangers"), 0), "reason"),
                  reason) == 0;
}

static void check_words(json_t *battery)
{
    const char *advice = text_in(battery, "advice");
    const char *apart = strstr(advice, " mV apart");
    const char *spread = strstr(advice, "spread is ");
    const double judged_mv =
        number_in(battery, "judged_highest_mv") - number_in(battery, "judged_lowest_mv");

    while (apart && apart[-1] != ' ') {
        apart--;
    }
    hold(!apart || strtod(apart, NULL) == judged_mv, "the spreads agree", battery);
    hold(!spread || spread[10] == 'f' || strtod(spread + 10, NULL) == judged_mv,
         "the spreads agree", battery);
    for (const char *command = advice; (command = strstr(command, "`boostedctl")); command++) {
        hold(strncmp(strchr(command + 1, '`') - 5, " can0", 5) == 0, "a command names its bus",
             battery);
    }
    hold(advice[strlen(advice) - 1] == '.', "the advice is whole", battery);
}

static void check_rules(json_t *battery, bool may_sicken)
{
    const int severity = (int)number_in(battery, "severity");
    const bool urges = severity == 4 ||
                       strstr(text_in(battery, "advice"), "Leave it on its charger") ||
                       strstr(text_in(battery, "advice"), "nothing to do");

    seen[severity]++;
    hold(severity == 6 || fmax(past.hot_s, past.unfit_on_charger_s) < AT_ONCE_S,
         "temperature counts at once", battery);
    hold(severity == 6 || past.damaged_s < AT_ONCE_S, "a damaged cell counts at once", battery);
    hold(severity == 6 || fmax(past.drifted_s, past.climbed_s) < AT_ONCE_S,
         "a climb on the charger counts", battery);
    hold(!urges ||
             (past.unfit_s < AT_ONCE_S && !(past.unfit_s > 0 && past.unfit_s >= past.awake_s)),
         "it urges nothing on a hot or cold pack", battery);
    hold((severity != 0 && severity != 4) || past.since_rest_s < 15 * 60 + AT_ONCE_S,
         "reassurance needs a fresh reading at rest", battery);
    hold(!urges ||
             number_in(battery, "judged_highest_mv") - number_in(battery, "judged_lowest_mv") < 500,
         "it urges nothing on cells that are 500 mV apart", battery);
    hold(may_sicken || severity <= 1, "a sound pack is never blamed", battery);
    hold(may_sicken || severity == 0 || past.rest_s < 2 * AT_ONCE_S,
         "a sound pack at rest is sound", battery);
    hold(past.longest_damaged_at_rest_s < 10 + AT_ONCE_S || has_danger(battery, "damaged_cell"),
         "10 s of damage are remembered", battery);
    hold(past.longest_damaged_at_rest_s > 0 || !has_danger(battery, "damaged_cell"),
         "sag is never remembered", battery);
    check_words(battery);
}

static void live_through_history(void)
{
    const bool may_sicken = seed % 5 != 0;

    memset(&state, 0, sizeof state);
    random_state = seed * 0x9E3779B97F4A7C15U;
    pack = (struct pack){.celsius = between(10, 35),
                         .cell_mv = between(3300, 4000),
                         .spread_mv = between(0, may_sicken ? 450 : 60)};
    past = (struct past){.since_rest_s = 1e9};
    step = 0;
    for (unsigned episode = 0; episode < 12; episode++) {
        const unsigned began = step;
        const unsigned steps = begin_episode(may_sicken) + (pack.awake ? 0 : 16);

        for (; step < began + steps; step++) {
            pack.celsius = fmin(pack.celsius + pack.celsius_per_s * STEP_S, 110);
            pack.spread_mv = fmin(pack.spread_mv + pack.spread_mv_per_s * STEP_S, 750);
            remember();
            if (!pack.awake) {
                continue;
            }
            report();
            if (step % 240 == 0 && seed % 2 && step + 4 < began + steps && past.awake_s > 10) {
                list_cells();
            }
            if (step - began < 24 || step % 16 == 0) {
                json_t *battery = describe_battery(&state, "can0", now_ns());

                describe_dangers(&state, battery);
                check_rules(battery, may_sicken);
                json_decref(battery);
            }
        }
    }
}

/* With SEEDS=N in the environment, it searches further. */
TEST(no_history_breaks_a_rule)
{
    const char *wanted = getenv("SEEDS");

    for (seed = 1; seed <= (wanted ? strtoul(wanted, NULL, 10) : SEEDS); seed++) {
        live_through_history();
    }
    for (size_t severity = 0; severity < COUNT_OF(seen); severity++) {
        assert_true(seen[severity] > 0);
    }
}

RUN_TESTS(CASE(no_history_breaks_a_rule))
