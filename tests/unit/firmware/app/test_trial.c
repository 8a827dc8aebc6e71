/* An image on trial, on the whole simulated board: it is kept only if the next update is possible.
 */
#include "portable/service/storage/pages.h"
#include "portable/service/update/bench.h"
#include "sim/board.h"

#include <string.h>

#define POLL_MS 250U
#define WHOLE_TRIAL_MS (UPDATE_TRIAL_MS + 15000U)

enum host {
    HOST_GONE,
    HOST_HEARS_NOTHING, /* so it pings in vain */
    HOST_HEARS_ONLY_PINGS,
    HOST_POLLS
};

static struct signed_image first, second, third;
static struct sim_board board;
static struct program_flash sound_flash;
static const struct journal *const journal = &board.firmware.service.update.journal;

static void ignore_line(void *context, enum boosted_log_level level, const char *line)
{
    (void)context, (void)level, (void)line;
}

static bool ignore_frame(void *context, const struct boosted_frame *frame)
{
    (void)context, (void)frame;
    return true;
}

static void ask(uint8_t command)
{
    uint8_t frame[SSP_MAX_FRAME_BYTES];
    const uint16_t len =
        ssp_frame(&(struct service_message){command}, SSP_BATTERY, SSP_HOST, frame);

    for (uint16_t i = 0; i < len; i++) {
        sim_board_type(&board, frame[i]);
    }
}

/* The output must stay on throughout. It stops early when the trial is decided. */
static enum image_state run(unsigned duration_ms, enum host host)
{
    for (unsigned ms = 0; ms < duration_ms && journal->state == IMAGE_ON_TRIAL; ms++) {
        if (host != HOST_GONE && ms % POLL_MS == 0) {
            ask(host == HOST_POLLS || (host == HOST_HEARS_ONLY_PINGS && ms / POLL_MS % 2)
                    ? SERVICE_INFO
                    : SERVICE_PING);
        }
        sim_board_tick(&board);
        assert_true(sim_chip_discharge_on(&board.world.chip));
    }
    return journal->state;
}

static void install_second(bool starts)
{
    static const struct boosted_host host = {.send = ignore_frame, .log = ignore_line};

    image_make(&first, 1, SMALL_IMAGE_BYTES);
    image_make(&second, 2, SMALL_IMAGE_BYTES);
    if (!starts) {
        memset(second.bytes, 0xFF, FLASH_WRITE_BYTES);
        image_sign(&second, OWNER);
    }
    bench_make(&first);
    sound_flash = bench.flashes.program;
    sim_board_make(&board, &host, &(struct firmware_options){.thermistors = 7}, 60, 0);
    sim_board_fit_flash(&board, &bench.flashes);
    board.rider.activity = SIM_REST;
    for (unsigned ms = 0; ms < 3000; ms++) {
        board.button_down = ms < 200;
        sim_board_tick(&board);
    }
    assert_int_equal(bench_stage(&second), REFUSAL_NONE);
    bench.flashes.busy_us = 0;
    board.board.restart(&board);
    for (unsigned ms = 0; journal->state == IMAGE_FIRST; ms++) {
        assert_in_range(ms, 0, 15000);
        sim_board_tick(&board);
    }
}

static void assert_falls_back(enum host host)
{
    assert_int_equal(run(WHOLE_TRIAL_MS, host), IMAGE_FELL_BACK);
    assert_true(bench_runs(&first) && journal->failure == FAILURE_UNCONFIRMED);
}

TEST(a_sound_image_is_kept_once_at_rest_and_takes_the_next_update)
{
    install_second(true);
    assert_int_equal(run(19000, HOST_POLLS), IMAGE_ON_TRIAL);
    assert_int_equal(run(6000, HOST_POLLS), IMAGE_CONFIRMED);
    assert_true(bench_runs(&second) && page_is_blank(&sound_flash, FLASH_STAGED_PAGE));
    assert_true(bench_start(BOOT_POWERED_UP));
    image_make(&third, 3, SMALL_IMAGE_BYTES);
    assert_int_equal(bench_stage(&third), REFUSAL_NONE);
}

TEST(an_image_that_cannot_start_is_dropped)
{
    install_second(false);
    assert_true(journal->state == IMAGE_FELL_BACK && bench_runs(&first));
}

TEST(an_image_that_no_host_has_heard_falls_back_by_itself)
{
    install_second(true);
    assert_falls_back(HOST_GONE);
    install_second(true);
    assert_falls_back(HOST_HEARS_NOTHING);
    install_second(true);
    assert_falls_back(HOST_HEARS_ONLY_PINGS);
}

static uint16_t first_lost_page, last_lost_page;

static bool lose_writes(void *context, uint32_t offset, const uint8_t *bytes)
{
    const uint32_t page = offset / FLASH_PAGE_BYTES;

    return (page >= first_lost_page && page <= last_lost_page) ||
           sound_flash.write(context, offset, bytes);
}

static bool erase_but_not_staging(void *context, uint16_t page)
{
    return page == FLASH_STAGED_PAGE || sound_flash.erase(context, page);
}

TEST(an_image_that_cannot_write_or_erase_falls_back_by_itself)
{
    static const uint16_t lost_pages[][2] = {{FLASH_STORE_PAGE, FLASH_BOOT_STATE_PAGE - 1},
                                             {FLASH_STAGED_PAGE, FLASH_STAGED_PAGE},
                                             {96, FLASH_PREVIOUS_PAGE - 1}};

    for (size_t i = 0; i < sizeof lost_pages / sizeof *lost_pages; i++) {
        install_second(true);
        first_lost_page = lost_pages[i][0];
        last_lost_page = lost_pages[i][1];
        bench.flashes.program.write = lose_writes;
        assert_falls_back(HOST_POLLS);
    }
    install_second(true);
    bench.flashes.program.erase = erase_but_not_staging;
    assert_falls_back(HOST_POLLS);
}

TEST(a_ride_at_any_moment_of_the_self_test_only_puts_it_off)
{
    for (unsigned rest_ms = 20000; rest_ms < 21500; rest_ms += 350) {
        install_second(true);
        run(rest_ms, HOST_GONE);
        board.rider.activity = SIM_BRAKE;
        run(1000, HOST_GONE);
        board.rider.activity = SIM_REST;
        assert_int_equal(run(15000, HOST_POLLS), IMAGE_ON_TRIAL);
        assert_int_equal(run(12000, HOST_POLLS), IMAGE_CONFIRMED);
    }
}

TEST(a_reset_while_coasting_does_not_count_as_rest)
{
    install_second(true);
    run(5000, HOST_GONE);
    sim_board_crash(&board);

    const uint16_t resets = board.resets;

    run(19000, HOST_GONE);
    assert_int_equal(board.resets, resets);
    assert_int_equal(run(15000, HOST_GONE), IMAGE_FELL_BACK);
}

TEST(an_image_that_finds_no_owner_falls_back_by_itself)
{
    install_second(true);
    assert_true(auth_forget_owner(&board.firmware.service.auth));
    assert_falls_back(HOST_POLLS);
    assert_true(service_is_ridden(&board.firmware.service));
}

TEST(a_brown_out_in_a_ride_does_not_begin_a_fall_back)
{
    install_second(true);
    board.rider.activity = SIM_RIDE;
    run(WHOLE_TRIAL_MS, HOST_GONE);
    sim_board_brown_out(&board);
    assert_int_equal(run(5000, HOST_GONE), IMAGE_ON_TRIAL);
    board.rider.activity = SIM_REST;
    assert_int_equal(run(30000, HOST_GONE), IMAGE_FELL_BACK);
}

RUN_TESTS(CASE(a_sound_image_is_kept_once_at_rest_and_takes_the_next_update),
          CASE(an_image_that_cannot_start_is_dropped),
          CASE(an_image_that_no_host_has_heard_falls_back_by_itself),
          CASE(an_image_that_cannot_write_or_erase_falls_back_by_itself),
          CASE(a_ride_at_any_moment_of_the_self_test_only_puts_it_off),
          CASE(a_reset_while_coasting_does_not_count_as_rest),
          CASE(an_image_that_finds_no_owner_falls_back_by_itself),
          CASE(a_brown_out_in_a_ride_does_not_begin_a_fall_back))
