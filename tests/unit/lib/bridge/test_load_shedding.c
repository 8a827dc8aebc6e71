/* Which frames stay under overload. The Boosted frames are as an XR battery sends them. */
#include "check.h"
#include "lib/bridge/load_shedding.h"

#include <stdio.h>
#include <string.h>

#define MAX_FRAMES 64

static struct backlog backlog;
static struct boosted_frame frames[MAX_FRAMES];

/* The identifier's last digit is the counter. */
static void add(const char *start, unsigned counter, const char *data)
{
    char text[40];

    snprintf(text, sizeof text, "%s%X#%s", start, counter, data);
    frames[backlog.count] = frame_from(text);
    backlog_add(&backlog, &frames[backlog.count], 1000 * US_PER_MS, 0);
}

/* One letter for each frame: K if it is kept, and a dot if it goes. */
static const char *kept_with_room_for(size_t room)
{
    static char letters[MAX_FRAMES + 1];
    const unsigned max_rank = backlog_fair_rank(&backlog, 1, room);

    memset(letters, 0, sizeof letters);
    for (size_t i = 0; i < backlog.count; i++) {
        letters[i] = backlog.entries[i].rank <= max_rank ? 'K' : '.';
    }
    backlog.count = 0;
    return letters;
}

#define ADD_VOLTAGES(counter) add("1033445", counter, "A00FB40F20CB0000")
#define ADD_POWER_FIRST(counter) add("1023417", counter, "0270991400804F12")
#define ADD_POWER_LAST(counter) add("1013417", counter, "00")

TEST(a_rolling_counter_does_not_make_more_identifiers)
{
    add("12", 3, "00");
    add("12", 3, "01");
    for (unsigned counter = 0; counter < 8; counter++) {
        ADD_VOLTAGES(counter);
    }
    assert_string_equal(kept_with_room_for(4), "KK......KK");
}

TEST(other_identifiers_are_compared_whole)
{
    for (unsigned source = 0; source < 4; source++) {
        add("18FEF10", source, "00");
    }
    add("18FEF10", 3, "00");
    assert_string_equal(kept_with_room_for(4), "KKK.K");
}

TEST(a_message_of_several_frames_goes_whole)
{
    for (unsigned counter = 0; counter < 8; counter += 2) {
        ADD_POWER_FIRST(counter);
        ADD_POWER_LAST(counter + 1);
    }
    assert_string_equal(kept_with_room_for(5), "....KKKK");
}

TEST(a_message_that_has_begun_to_leave_is_finished)
{
    ADD_POWER_LAST(1);
    for (unsigned counter = 2; counter < 6; counter += 2) {
        ADD_POWER_FIRST(counter);
        ADD_POWER_LAST(counter + 1);
    }
    ADD_POWER_FIRST(6);
    assert_string_equal(kept_with_room_for(4), "K..KKK");
}

RUN_TESTS(CASE(a_rolling_counter_does_not_make_more_identifiers),
          CASE(other_identifiers_are_compared_whole), CASE(a_message_of_several_frames_goes_whole),
          CASE(a_message_that_has_begun_to_leave_is_finished))
