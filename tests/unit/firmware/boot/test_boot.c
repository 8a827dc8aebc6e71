#include "portable/service/storage/pages.h"
#include "portable/service/update/bench.h"

#include <string.h>

static struct signed_image first;
static struct signed_image second;
static struct signed_image third;

static void set_up(void)
{
    image_make(&first, 1, SMALL_IMAGE_BYTES + FLASH_PAGE_BYTES);
    image_make(&second, 2, SMALL_IMAGE_BYTES);
    image_make(&third, 3, SMALL_IMAGE_BYTES + 60);
    bench_make(&first);
}

static void start_into(enum boot_cause cause, const struct signed_image *image,
                       enum image_state state, enum image_failure failure)
{
    assert_true(bench_start(cause));
    assert_int_equal(bench.update.journal.state, state);
    assert_int_equal(bench.update.journal.failure, failure);
    assert_true(bench_runs(image));
}

static void put_on_trial(const struct signed_image *image)
{
    assert_int_equal(bench_stage(image), REFUSAL_NONE);
    start_into(BOOT_RESTARTED, image, IMAGE_ON_TRIAL, FAILURE_NONE);
}

static uint32_t erases(void)
{
    uint32_t count = 0;

    for (unsigned page = 0; page <= FLASH_LAST_PAGE; page++) {
        count += bench.flashes.page_erases[page];
    }
    return count;
}

TEST(a_confirmed_image_stays_and_the_next_update_needs_no_erase)
{
    set_up();
    for (unsigned round = 0; round < 4; round++) {
        const struct signed_image *image = round % 2 ? &third : &second;
        const uint32_t erased = erases();

        assert_int_equal(bench_stage(image), REFUSAL_NONE);
        assert_int_equal(erases(), erased);
        start_into(BOOT_RESTARTED, image, IMAGE_ON_TRIAL, FAILURE_NONE);
        assert_int_equal(bench_stage(&first), REFUSAL_ON_TRIAL);
        update_confirm(&bench.update);
        bench.flashes.operations = 0;
        for (unsigned start = 0; start < 12; start++) {
            start_into((enum boot_cause)(start % 3), image, IMAGE_CONFIRMED, FAILURE_NONE);
        }
        assert_int_equal(bench.flashes.operations, 0);
    }
}

TEST(the_largest_image_goes_in_and_out_with_the_watchdog_fed)
{
    uint64_t seed = 15;

    image_make(&first, 1, IMAGE_MAX_BYTES);
    image_make(&second, 2, IMAGE_MAX_BYTES);
    for (uint32_t at = IMAGE_HEAD_BYTES; at < IMAGE_MAX_BYTES; at++) {
        second.bytes[at] = (uint8_t)random_next(&seed);
    }
    image_sign(&second, OWNER);
    bench_make(&first);
    put_on_trial(&second);
    assert_true(bench_start(BOOT_CRASHED));
    start_into(BOOT_POWERED_UP, &first, IMAGE_FELL_BACK, FAILURE_CRASHED);
    assert_in_range(bench.longest_unfed_us, 45000, 50000);
    assert_true(IMAGE_MAX_BYTES >= 128UL * 1024);
}

static uint32_t bytes_read;

static void count_read(void *context, uint32_t offset, uint8_t *bytes, uint16_t len)
{
    bytes_read += len;
    bench.flashes.program.read(context, offset, bytes, len);
}

static void assert_a_crash_is_quick(void)
{
    struct program_flash counting = bench.flashes.program;
    const struct boot_board board = {NULL, &counting, NULL};

    counting.read = count_read;
    bytes_read = bench.flashes.busy_us = 0;
    assert_true(boot_run(&board, BOOT_CRASHED));
    assert_in_range(bytes_read, 1, 200);
    assert_in_range(bench.flashes.busy_us, 0, 50);
}

TEST(a_crash_in_mid_ride_neither_hashes_nor_copies)
{
    set_up();
    assert_a_crash_is_quick();
    assert_int_equal(bench_stage(&second), REFUSAL_NONE);
    assert_a_crash_is_quick();
    assert_true(bench_runs(&first));
    start_into(BOOT_POWERED_UP, &second, IMAGE_ON_TRIAL, FAILURE_NONE);
    assert_a_crash_is_quick();
    assert_true(bench_runs(&second));
}

TEST(a_trial_that_crashes_gives_way_once_the_ride_is_over)
{
    set_up();
    put_on_trial(&second);
    for (unsigned crash = 0; crash < 10; crash++) {
        start_into(BOOT_CRASHED, &second, IMAGE_ON_TRIAL, FAILURE_CRASHED);
        bench_wait(1500, false);
        update_confirm(&bench.update);
        assert_false(update_wants_restart(&bench.update));
    }
    bench_wait(10, true);
    assert_true(update_wants_restart(&bench.update));
    start_into(BOOT_RESTARTED, &first, IMAGE_FELL_BACK, FAILURE_CRASHED);
    bench_wait(2000, true);
    assert_false(update_wants_restart(&bench.update));
    put_on_trial(&third);
}

TEST(a_trial_that_cannot_run_gives_way_by_itself)
{
    set_up();
    put_on_trial(&second);
    start_into(BOOT_CRASHED, &second, IMAGE_ON_TRIAL, FAILURE_CRASHED);
    start_into(BOOT_CRASHED, &second, IMAGE_ON_TRIAL, FAILURE_CRASHED);
    start_into(BOOT_CRASHED, &first, IMAGE_FELL_BACK, FAILURE_CRASHED);
}

TEST(endless_crashes_cannot_fill_the_journal)
{
    unsigned crashes = 0;

    set_up();
    put_on_trial(&second);
    while (bench.update.journal.state == IMAGE_ON_TRIAL && crashes++ < 1000) {
        bench_wait(1500, false);
        assert_true(bench_start(BOOT_CRASHED));
    }
    assert_in_range(crashes, 100, 130);
    start_into(BOOT_POWERED_UP, &first, IMAGE_FELL_BACK, FAILURE_CRASHED);
}

TEST(a_trial_that_never_confirms_gives_way)
{
    set_up();
    put_on_trial(&second);
    bench_wait(UPDATE_TRIAL_MS - 100, true);
    assert_false(update_wants_restart(&bench.update));
    bench_wait(200, true);
    assert_true(update_wants_restart(&bench.update));
    start_into(BOOT_RESTARTED, &first, IMAGE_FELL_BACK, FAILURE_UNCONFIRMED);
}

TEST(a_trial_that_is_switched_off_early_gets_three_starts)
{
    set_up();
    put_on_trial(&second);
    start_into(BOOT_POWERED_UP, &second, IMAGE_ON_TRIAL, FAILURE_NONE);
    start_into(BOOT_POWERED_UP, &second, IMAGE_ON_TRIAL, FAILURE_NONE);
    update_confirm(&bench.update);
    put_on_trial(&third);
    start_into(BOOT_POWERED_UP, &third, IMAGE_ON_TRIAL, FAILURE_NONE);
    start_into(BOOT_POWERED_UP, &third, IMAGE_ON_TRIAL, FAILURE_NONE);
    start_into(BOOT_POWERED_UP, &second, IMAGE_FELL_BACK, FAILURE_UNCONFIRMED);
}

TEST(the_bootloader_checks_for_itself)
{
    set_up();
    assert_int_equal(bench_stage(&second), REFUSAL_NONE);
    bench_corrupt(FLASH_STAGED_PAGE, 2000);
    start_into(BOOT_RESTARTED, &first, IMAGE_REJECTED, FAILURE_DAMAGED);
    assert_int_equal(bench_stage(&second), REFUSAL_NONE);
    bench_corrupt(FLASH_STAGED_PAGE, second.size_bytes + 100);
    start_into(BOOT_RESTARTED, &first, IMAGE_REJECTED, FAILURE_SIGNATURE);
    put_on_trial(&second);
}

TEST(a_new_key_leaves_every_accepted_image_bootable)
{
    set_up();
    put_on_trial(&second);
    update_confirm(&bench.update);
    put_on_trial(&third);
    assert_true(store_save(&bench.store, STORE_OWNER, NULL, 0, true));
    start_into(BOOT_POWERED_UP, &third, IMAGE_ON_TRIAL, FAILURE_NONE);
    bench_enrol(STRANGER);
    assert_true(bench_start(BOOT_CRASHED));
    start_into(BOOT_POWERED_UP, &second, IMAGE_FELL_BACK, FAILURE_CRASHED);

    image_sign(&third, STRANGER);
    assert_int_equal(bench_stage(&third), REFUSAL_NONE);
    bench_enrol(OWNER);
    start_into(BOOT_POWERED_UP, &second, IMAGE_REJECTED, FAILURE_SIGNATURE);
}

TEST(it_does_not_fall_back_on_a_damaged_image)
{
    set_up();
    put_on_trial(&second);
    bench_corrupt(FLASH_PREVIOUS_PAGE, 100);
    assert_true(bench_start(BOOT_CRASHED));
    start_into(BOOT_POWERED_UP, &second, IMAGE_STRANDED, FAILURE_CRASHED);
    put_on_trial(&third);
}

static uint16_t worn_page;
static bool (*sound_write)(void *context, uint32_t offset, const uint8_t *bytes);

/* It claims success, and leaves blank what the second image has at its end. */
static bool write_worn(void *context, uint32_t offset, const uint8_t *bytes)
{
    return offset == page_offset(worn_page) + second.size_bytes - FLASH_WRITE_BYTES ||
           sound_write(context, offset, bytes);
}

TEST(flash_that_does_not_take_an_image_leaves_the_one_before)
{
    set_up();
    sound_write = bench.flashes.program.write;
    bench.flashes.program.write = write_worn;
    worn_page = FLASH_STAGED_PAGE;
    assert_int_equal(bench_stage(&second), REFUSAL_FLASH_FAILED);
    worn_page = FLASH_RUNNING_PAGE;
    assert_int_equal(bench_stage(&second), REFUSAL_NONE);
    start_into(BOOT_RESTARTED, &first, IMAGE_FELL_BACK, FAILURE_FLASH);
}

static struct bench before;

/* Cuts @p work at each of its flash operations, and the recovery at a random one. */
static void cut_everywhere(void (*work)(void), void (*judge)(void), uint32_t min_operations)
{
    uint64_t seed = 15;

    bench.flashes.operations = 0;
    before = bench;
    work();
    const uint32_t operations = bench.flashes.operations;

    assert_true(operations >= min_operations);
    for (uint32_t cut = 0; cut < 2 * operations; cut++) {
        bench = before;
        bench.flashes.cut_at = cut / 2 + 1;
        bench.flashes.seed = cut;
        work();
        assert_true(bench.flashes.cut);
        sim_flash_power_up(&bench.flashes);
        if (cut % 2) {
            bench.flashes.cut_at = bench.flashes.operations + 1 + random_next(&seed) % operations;
            (void)bench_start(BOOT_POWERED_UP);
            bench.flashes.cut_at = 0;
            sim_flash_power_up(&bench.flashes);
        }
        assert_true(bench_start(BOOT_POWERED_UP));
        judge();
    }
}

/* With an old journal in both pages, and what an abandoned update left in the staging slot. */
static void set_up_used(void)
{
    set_up();
    put_on_trial(&second);
    update_confirm(&bench.update);
    assert_int_equal(bench_stage(&first), REFUSAL_NONE);
    assert_true(journal_set_state(&bench.update.journal, IMAGE_REJECTED, FAILURE_DAMAGED));
    assert_true(bench_start(BOOT_CRASHED));
}

static void stage_third(void)
{
    (void)bench_stage(&third);
}

static void restart(void)
{
    (void)bench_start(BOOT_RESTARTED);
}

static void confirm(void)
{
    update_confirm(&bench.update);
}

static void crash_until_it_falls_back(void)
{
    for (unsigned crash = 0; crash < BOOT_CRASH_LOOP_LIMIT; crash++) {
        (void)bench_start(BOOT_CRASHED);
    }
    restart();
}

static void third_is_on_trial_with_second_behind_it(void)
{
    assert_int_equal(bench.update.journal.state, IMAGE_ON_TRIAL);
    assert_true(bench_runs(&third));
    assert_true(bench_start(BOOT_CRASHED));
    start_into(BOOT_POWERED_UP, &second, IMAGE_FELL_BACK, FAILURE_CRASHED);
}

static void third_can_still_be_installed(void)
{
    if (bench_runs(&second)) {
        put_on_trial(&third);
    }
    assert_true(bench_runs(&third));
}

static void second_is_back_or_still_can_be(void)
{
    if (bench.update.journal.state == IMAGE_ON_TRIAL) {
        third_is_on_trial_with_second_behind_it();
    }
    assert_int_equal(bench.update.journal.state, IMAGE_FELL_BACK);
    assert_true(bench_runs(&second));
}

static void third_can_still_be_confirmed(void)
{
    confirm();
    start_into(BOOT_POWERED_UP, &third, IMAGE_CONFIRMED, FAILURE_NONE);
}

TEST(a_cut_anywhere_in_staging_leaves_a_battery_that_starts)
{
    set_up_used();
    cut_everywhere(stage_third, third_can_still_be_installed, 60);
}

TEST(a_cut_anywhere_in_an_install_is_made_good)
{
    set_up_used();
    stage_third();
    cut_everywhere(restart, third_is_on_trial_with_second_behind_it, 35);
}

TEST(a_warm_reset_in_mid_copy_does_not_start_half_an_image)
{
    set_up_used();
    stage_third();
    before = bench;
    for (uint32_t cut = 1; !bench.update.journal.staging_erased; cut++) {
        bench = before;
        bench.flashes.cut_at = bench.flashes.operations + cut;
        restart();
        bench.flashes.cut_at = 0;
        sim_flash_power_up(&bench.flashes);
        assert_true(bench_start(BOOT_CRASHED));
        assert_true(bench_runs(bench.update.journal.state == IMAGE_STAGED ? &second : &third));
    }
}

TEST(a_cut_anywhere_in_a_fall_back_is_made_good)
{
    set_up_used();
    put_on_trial(&third);
    cut_everywhere(crash_until_it_falls_back, second_is_back_or_still_can_be, 20);
}

TEST(a_cut_confirmation_can_be_made_again)
{
    set_up_used();
    put_on_trial(&third);
    cut_everywhere(confirm, third_can_still_be_confirmed, 1);
}

RUN_TESTS(CASE(a_confirmed_image_stays_and_the_next_update_needs_no_erase),
          CASE(the_largest_image_goes_in_and_out_with_the_watchdog_fed),
          CASE(a_crash_in_mid_ride_neither_hashes_nor_copies),
          CASE(a_trial_that_crashes_gives_way_once_the_ride_is_over),
          CASE(a_trial_that_cannot_run_gives_way_by_itself),
          CASE(endless_crashes_cannot_fill_the_journal),
          CASE(a_trial_that_never_confirms_gives_way),
          CASE(a_trial_that_is_switched_off_early_gets_three_starts),
          CASE(the_bootloader_checks_for_itself),
          CASE(a_new_key_leaves_every_accepted_image_bootable),
          CASE(it_does_not_fall_back_on_a_damaged_image),
          CASE(flash_that_does_not_take_an_image_leaves_the_one_before),
          CASE(a_cut_anywhere_in_staging_leaves_a_battery_that_starts),
          CASE(a_cut_anywhere_in_an_install_is_made_good),
          CASE(a_warm_reset_in_mid_copy_does_not_start_half_an_image),
          CASE(a_cut_anywhere_in_a_fall_back_is_made_good),
          CASE(a_cut_confirmation_can_be_made_again))
