/* When an owner is alerted, second by second. */
#include "check.h"
#include "gateway/alerts/alert_rules.h"
#include "lib/support/append.h"
#include "lib/support/json.h"

static struct battery_watch watch;
static char alerts[512];
static bool on_charger;

static void ignore_event(void *context, json_t *battery, const char *text)
{
    (void)context;
    (void)battery;
    (void)text;
}

static void note_alert(void *context, json_t *battery, const char *title, const char *text,
                       int priority)
{
    (void)context;
    (void)battery;
    (void)text;
    append(alerts, sizeof alerts, "%s %d; ", title, priority);
}

/* A severity of -1 is silence. */
static void hold(int seconds, int severity, const char *reason, int spread_mv)
{
    static const struct watch_listener listener = {ignore_event, note_alert};
    json_t *battery = json_pack("{s:i, s:s, s:i, s:b, s:b}", "severity",
                                severity < 0 ? 1 : severity, "reason", reason, "judged_highest_mv",
                                spread_mv, "charger", on_charger, "silent", severity < 0);

    for (int second = 0; second < seconds; second++) {
        watch_battery(&watch, battery, &listener);
    }
    json_decref(battery);
}

static void begin(bool charger)
{
    watch = (struct battery_watch){0};
    alerts[0] = '\0';
    on_charger = charger;
}

TEST(each_worsening_is_told_once_and_a_flicker_never)
{
    begin(false);
    hold(20, 0, "", 10);
    hold(2, 6, "damaged_cell", 10);
    hold(5, 2, "unbalanced", 200);
    hold(999, 1, "", 0);
    assert_string_equal(alerts, "");
    for (int round = 0; round < 3; round++) {
        hold(20, 5, "locked_out", 200);
        hold(999, 4, "locked_out", 200);
    }
    hold(20, 2, "unbalanced", 200);
    hold(20, 5, "locked_again", 200);
    hold(3, 6, "heating_up", 200);
    hold(999, 6, "too_hot", 200);
    hold(20, 2, "unbalanced", 200);
    hold(20, 6, "too_hot", 200);
    assert_string_equal(alerts, "locked out 4; locked out again 4; do not charge 5; ");
}

TEST(trouble_that_returns_after_a_recovery_is_told_again)
{
    begin(false);
    hold(20, 6, "too_hot", 90);
    hold(320, 0, "", 90);
    hold(20, 6, "too_hot", 90);
    assert_string_equal(alerts, "do not charge 5; do not charge 5; ");
}

TEST(one_trouble_never_hides_the_next)
{
    begin(false);
    for (int round = 0; round < 5; round++) {
        hold(5, 2, "unbalanced", 399);
        hold(5, 3, "unbalanced", 400);
    }
    hold(20, 6, "too_warm", 400);
    hold(20, 5, "locked_out", 400);
    hold(20, 6, "too_hot", 400);
    assert_string_equal(alerts,
                        "needs balancing 3; do not charge 5; locked out 4; do not charge 5; ");
}

TEST(a_spread_that_hovers_at_the_limit_ends_its_balancing_once)
{
    uint64_t seed = 22;

    begin(true);
    hold(20, 2, "unbalanced", 300);
    for (int round = 0; round < 500; round++) {
        const int spread_mv = 90 + (int)(random_next(&seed) % 21);

        hold(1 + (int)(random_next(&seed) % 900), spread_mv > 100 ? 2 : 0,
             spread_mv > 100 ? "unbalanced" : "", spread_mv);
    }
    assert_string_equal(alerts, "needs balancing 3; balancing is done 3; ");
}

TEST(only_a_pack_on_its_charger_is_missed_and_a_loose_wire_only_once)
{
    for (int charger = 0; charger <= 1; charger++) {
        begin(charger);
        hold(60, -1, "", 0);
        hold(20, 0, "", 10);
        hold(8, -1, "", 0);
        assert_string_equal(alerts, "");
        for (int round = 0; round < 5; round++) {
            hold(20, 0, "", 10);
            hold(60, -1, "", 0);
        }
        assert_string_equal(alerts, charger ? "silent on its charger 4; " : "");
    }
}

RUN_TESTS(CASE(one_trouble_never_hides_the_next),
          CASE(each_worsening_is_told_once_and_a_flicker_never),
          CASE(trouble_that_returns_after_a_recovery_is_told_again),
          CASE(a_spread_that_hovers_at_the_limit_ends_its_balancing_once),
          CASE(only_a_pack_on_its_charger_is_missed_and_a_loose_wire_only_once))
