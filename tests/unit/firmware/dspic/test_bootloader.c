/* The bootloader's start, around a stand-in for its logic. The model watches the fuse's pin. */
#include "check.h"
#include "chip_model.h"
#include "firmware/boot/boot.h"
#include "firmware/dspic/bootloader/start.h"
#include "firmware/dspic/port.h"

static enum boot_cause cause_given;
static bool startable = true;

bool boot_run(const struct boot_board *board, enum boot_cause cause)
{
    const unsigned feeds = model.watchdog_feeds;

    board->feed_watchdog(board->context);
    assert_int_equal(model.watchdog_feeds, feeds + 1);
    assert_true(model.latch_came_first && !(INTCON2 & 0x8000) && board->flash == &dspic_flash);
    assert_int_equal(OSCCON & 0x7000, model.pll_dead ? 0 : 0x1000);
    cause_given = cause;
    return startable;
}

static void assert_causes(uint16_t flags, enum boot_cause to_boot, enum board_start to_application)
{
    model_reset();
    RCON = flags;
    INTCON2 = 0x8000;
    bootloader_start();
    assert_int_equal(cause_given, to_boot);
    assert_true(RCON == flags && model.jumps_to_the_image == 1 && model.resets == 0);
    assert_int_equal(port_start(&close_timing), to_application);
    assert_int_equal(RCON, 0);
}

TEST(the_cause_of_a_reset_reaches_both_programs)
{
    assert_causes(0x0003, BOOT_POWERED_UP, BOARD_POWERED_UP);
    assert_causes(0x0080, BOOT_CRASHED, BOARD_INTERRUPTED); /* MCLR */
    assert_causes(0x0010, BOOT_CRASHED, BOARD_CRASHED);     /* the watchdog */
    assert_causes(0x4000, BOOT_CRASHED, BOARD_CRASHED);     /* an illegal instruction */
}

TEST(a_restart_is_told_from_a_trap_though_both_use_the_same_instruction)
{
    assert_causes(0x0003, BOOT_POWERED_UP, BOARD_POWERED_UP);
    dspic_board.restart(NULL);
    const uint16_t restarted = RCON;

    assert_causes(restarted, BOOT_RESTARTED, BOARD_RESTARTED);
    RCON = 0x0004; /* in the interrupt that ends an idle */
    _AddressError();
    assert_causes(RCON, BOOT_CRASHED, BOARD_CRASHED);
    assert_causes(restarted | 0x0010, BOOT_CRASHED, BOARD_CRASHED);
    assert_causes(restarted | 0x0002, BOOT_CRASHED, BOARD_INTERRUPTED);
}

TEST(it_drives_only_the_latch_and_leaves_the_pin_select_unlocked)
{
    model_reset();
    bootloader_start();
    assert_true(LATA == 0x0008 && TRISA == 0xFFF7);
    assert_true(LATB == 0 && TRISB == 0xFFFF && CNPUB == 0 && TRISC == 0xFFFF);
    assert_false(OSCCON & 0x40);
}

TEST(a_dead_pll_does_not_stop_it_but_a_broken_image_does)
{
    model_reset();
    model.pll_dead = true;
    bootloader_start();
    assert_int_equal(model.jumps_to_the_image, 1);
    model_reset();
    startable = false;
    bootloader_start();
    startable = true;
    assert_true(model.jumps_to_the_image == 0 && model.resets == 1);
}

RUN_TESTS(CASE(the_cause_of_a_reset_reaches_both_programs),
          CASE(a_restart_is_told_from_a_trap_though_both_use_the_same_instruction),
          CASE(it_drives_only_the_latch_and_leaves_the_pin_select_unlocked),
          CASE(a_dead_pll_does_not_stop_it_but_a_broken_image_does))
