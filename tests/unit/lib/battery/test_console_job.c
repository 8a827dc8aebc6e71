/* Clearing a lockout, against a scripted battery and on a clock that the test owns. */
#include "check.h"
#include "lib/battery/console_job.h"
#include "lib/battery/health.h"
#include "lib/support/append.h"

#include <stdio.h>
#include <string.h>

static struct battery_state state;
static struct console_job job;
static int64_t now_ns;
static char sent[512]; /* the text of every command */
static size_t answered;
static struct {
    bool locked_out, stays_locked;
    int32_t current_ma;
    int16_t centi_c;
} pack;

static void hear(uint32_t header, const void *data, size_t len)
{
    static unsigned counter;
    struct boosted_frame frame = {0x10000000U | header << 4 | (counter++ & 15),
                                  BOOSTED_FRAME_EXTENDED, (uint8_t)len};

    memcpy(frame.data, data, len);
    battery_state_take(&state, &frame, now_ns);
}

static bool take_frame(void *context, const struct boosted_frame *frame)
{
    (void)context;
    if ((frame->id >> 4 & 0xFFFF) == 0x4611) {
        append(sent, sizeof sent, "%.*s", frame->len, (const char *)frame->data);
    }
    return true;
}

static void answer(void)
{
    for (unsigned cell = 1; strstr(sent + answered, "GETAFECELLS") && cell <= 13; cell++) {
        char line[32];
        const int length = snprintf(line, sizeof line, "Cell %u: 3764\r\n", cell);

        hear(0x02411, line, 8);
        hear(0x02411, line + 8, (size_t)length - 8);
    }
    pack.locked_out &= pack.stays_locked || !strstr(sent + answered, "REBOOT");
    answered = strlen(sent);
}

static void run(double duration_s)
{
    for (int step = 0; step < duration_s * 50; step++) {
        now_ns += 20 * NS_PER_MS;
        hear(0x33447, (int32_t[]){pack.current_ma, pack.current_ma}, 8);
        hear(0x33445, "\xA4\x0E\xBA\x0E\x29\xBF\0\0", 8);
        hear(0x33449, (uint8_t[8]){[6] = pack.locked_out ? 6 : 5}, 8);
        hear(0x33446, (int16_t[]){pack.centi_c, 2500, 2500, 2500}, 8);
        console_job_step(&job, now_ns);
        answer();
    }
}

static void begin_clearing(int16_t centi_c)
{
    static const struct boosted_host host = {NULL, take_frame};

    memset(&state, 0, sizeof state);
    job = (struct console_job){&state, &host};
    sent[answered = 0] = '\0';
    pack.locked_out = true;
    pack.stays_locked = false;
    pack.current_ma = -90;
    pack.centi_c = centi_c;
    run(3);
    console_job_clear_lockout(&job, 15 * NS_PER_S, now_ns);
}

static const char *reason(void)
{
    struct verdict verdict;

    health_judge(&state, NULL, &verdict);
    return verdict.reason ? verdict.reason : verdict.words;
}

TEST(it_reads_the_cells_clears_restarts_and_watches_for_15_s)
{
    begin_clearing(2500);
    run(4);
    assert_string_equal(sent, "GETAFECELLS\r\nPFAILRESET\r\n");
    run(16);
    assert_string_equal(sent, "GETAFECELLS\r\nPFAILRESET\r\nREBOOT\r\n");
    assert_int_equal(job.phase, CONSOLE_WATCHING);
    run(1);
    assert_int_equal(job.phase, CONSOLE_DONE);
    assert_string_equal(reason(), "sound");
}

TEST(a_pack_that_is_too_hot_or_too_cold_is_not_cleared)
{
    for (int cold = 0; cold <= 1; cold++) {
        begin_clearing(cold ? -100 : 4600);
        run(30);
        assert_string_equal(sent, "GETAFECELLS\r\n");
        assert_non_null(strstr(job.error.text, cold ? "-1 °C" : "46 °C"));
    }
}

TEST(a_board_that_moves_off_meanwhile_is_not_restarted)
{
    begin_clearing(2500);
    run(4);
    pack.current_ma = 3000;
    run(30);
    assert_null(strstr(sent, "REBOOT"));
    assert_non_null(strstr(job.error.text, "has not been restarted"));
}

TEST(a_pack_that_locks_again_within_the_hour_is_not_cleared_twice)
{
    static const int delays_s[] = {0, 12, 600};

    for (size_t i = 0; i < COUNT_OF(delays_s); i++) {
        begin_clearing(2500);
        pack.stays_locked = delays_s[i] == 0;
        run(delays_s[i]);
        pack.locked_out = true;
        run(30);
        assert_int_equal(job.phase, delays_s[i] > 20 ? CONSOLE_DONE : CONSOLE_FAILED);
        assert_string_equal(reason(), "locked_again");
        sent[answered = 0] = '\0';
        console_job_clear_lockout(&job, 15 * NS_PER_S, now_ns);
        run(30);
        assert_string_equal(sent, "GETAFECELLS\r\n");
    }
}

TEST(a_clear_by_another_tool_counts_too)
{
    begin_clearing(2500);
    job.phase = CONSOLE_IDLE;
    hear(0x24611, "PFAILRES", 8);
    run(4);
    assert_string_equal(reason(), "locked_out");
    hear(0x34611, "REBOOT\r\n", 8);
    run(4);
    assert_string_equal(reason(), "locked_again");
}

RUN_TESTS(CASE(it_reads_the_cells_clears_restarts_and_watches_for_15_s),
          CASE(a_pack_that_is_too_hot_or_too_cold_is_not_cleared),
          CASE(a_board_that_moves_off_meanwhile_is_not_restarted),
          CASE(a_pack_that_locks_again_within_the_hour_is_not_cleared_twice),
          CASE(a_clear_by_another_tool_counts_too))
