/* Who may change the battery, what it remembers, and that no request disturbs a ride. */
#include "service_client.h"

#include <openssl/rsa.h>
#include <string.h>

/* Parameters 6 and 7 are charge_end_mv and charge_resume_mv. */
#define END_AT_4100 "\x06\0\0\x10\x04"
#define END_AT_4080 "\x06\0\0\x0F\xF0"
#define END_AT_4200 "\x06\0\0\x10\x68"
#define RESUME_AT_4150 "\x07\0\0\x10\x36"
#define PAIR(bytes) bytes, sizeof(bytes) - 1
#define VOLTAGES_ID 0x1033445U

static EVP_PKEY *owner;
static EVP_PKEY *stranger;

static void begin(bool enrolled)
{
    owner = owner ? owner : EVP_RSA_gen(2048);
    stranger = stranger ? stranger : EVP_RSA_gen(2048);
    start_new_battery();
    if (enrolled) {
        assert_int_equal(offer_key(owner, NULL), 0);
        press(1);
    }
}

static int32_t charge_end_mv(void)
{
    assert_int_equal(ask(SERVICE_GET, NULL, 0), 0);
    assert_int_equal(load_be(reply.data + 6 * 5 + 1, 4), board->firmware.limits.charge_end_mv);
    return board->firmware.limits.charge_end_mv;
}

TEST(enrolling_takes_one_press_in_time_and_replacing_takes_the_old_key)
{
    begin(false);
    assert_int_equal(ask(SERVICE_SET, PAIR(END_AT_4100)), REFUSAL_NO_OWNER);
    assert_int_equal(offer_key(owner, NULL), 0);
    press(2);
    rig_run(30000);
    press(1);
    rig_run(1500);
    assert_int_equal(ask(SERVICE_CHALLENGE, NULL, 0), REFUSAL_NO_OWNER);
    assert_int_equal(offer_key(owner, NULL), 0);
    press(1);
    assert_int_equal(offer_key(stranger, NULL), REFUSAL_NO_CHALLENGE);
    assert_int_equal(offer_key(stranger, stranger), REFUSAL_BAD_SIGNATURE);
    press(1);
    assert_int_equal(offer_key(stranger, owner), 0);
    press(1);
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4100)), REFUSAL_BAD_SIGNATURE);
    assert_int_equal(ask_signed(stranger, SERVICE_SET, PAIR(END_AT_4100)), 0);
}

static bool awaits_press(void)
{
    const bool is_purple = strcmp(rig_status(battery, "button_light"), "#A000FF") == 0;

    assert_int_equal(is_purple, board->firmware.service.auth.enrolling.armed);
    return is_purple;
}

static bool has_owner(void)
{
    return ask(SERVICE_CHALLENGE, NULL, 0) != REFUSAL_NO_OWNER;
}

TEST(a_lost_key_is_forgotten_by_twenty_presses_on_the_charger)
{
    begin(true);
    press(20);
    assert_int_equal(ask(SERVICE_CHALLENGE, NULL, 0), 0);
    act(SIM_CHARGE, 3000);
    for (int count = 0; count < 20; count++) {
        rig_press(battery, 1);
        rig_run(360);
    }
    rig_run(1500);
    assert_int_equal(ask(SERVICE_CHALLENGE, NULL, 0), REFUSAL_NO_OWNER);
}

TEST(forged_replayed_cut_and_oversized_requests_change_nothing)
{
    static const uint8_t oversized[260] = {0xC0, 2, 1, SERVICE_SET, 252};
    static const uint8_t cut[] = {0xC0, 2, 1, SERVICE_SET, 5, 6, 0};

    begin(true);
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4080)), 0);
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4100)), 0);
    const uint32_t operations = flash->operations;
    assert_int_equal(ask(SERVICE_SET, PAIR(END_AT_4100)), REFUSAL_NO_CHALLENGE);
    ask(SERVICE_CHALLENGE, NULL, 0);
    assert_int_equal(ask(SERVICE_SET, PAIR(END_AT_4100)), REFUSAL_BAD_SIGNATURE);
    assert_int_equal(ask_signed(stranger, SERVICE_SET, PAIR(END_AT_4080)), REFUSAL_BAD_SIGNATURE);
    sign(owner, SERVICE_SET, PAIR(END_AT_4100));
    assert_int_equal(ask(SERVICE_SET, PAIR(END_AT_4080)), REFUSAL_BAD_SIGNATURE);
    assert_int_equal(ask(SERVICE_SET, END_AT_4100, 4), REFUSAL_BAD_SIGNATURE);
    assert_int_equal(ask(SERVICE_SWITCH_OFF, NULL, 0), REFUSAL_BAD_SIGNATURE);
    assert_int_equal(ask(SERVICE_SIGNATURE_PART, PAIR("\xFF\1\2")), REFUSAL_MALFORMED);
    type_bytes(oversized, sizeof oversized);
    type_bytes(cut, sizeof cut);
    rig_run(200);
    assert_true(charge_end_mv() == 4100 && flash->operations == operations &&
                board->firmware.bms.guard.discharge_on);
    rig_run(60000);
    assert_int_equal(ask(SERVICE_SET, PAIR(END_AT_4100)), REFUSAL_NO_CHALLENGE);
}

TEST(a_challenge_never_repeats_and_a_setting_outlasts_every_kind_of_reset)
{
    uint8_t seen[8][SERVICE_CHALLENGE_BYTES];

    begin(true);
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4100)), 0);
    for (unsigned round = 0; round < 8; round++) {
        assert_int_equal(ask(SERVICE_CHALLENGE, NULL, 0), 0);
        memcpy(seen[round], reply.data, sizeof seen[0]);
        for (unsigned earlier = 0; earlier < round; earlier++) {
            assert_memory_not_equal(seen[earlier], seen[round], sizeof seen[0]);
        }
        if (round % 3 == 0) {
            cut_power();
        } else if (round % 3 == 1) {
            sim_board_crash(board);
            rig_run(20000);
        } else {
            assert_int_equal(ask_signed(owner, SERVICE_RESET, NULL, 0), 0);
        }
        rig_run(1000);
        assert_true(charge_end_mv() == 4100 && sim_chip_discharge_on(&board->world.chip));
    }
    assert_int_equal(board->resets, 5);
}

TEST(charging_stops_for_a_restart_and_then_resumes)
{
    begin(true);
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4200 RESUME_AT_4150)), 0);
    act(SIM_CHARGE, 30000);
    assert_true(sim_chip_charge_on(&board->world.chip));
    assert_int_equal(ask_signed(owner, SERVICE_RESET, NULL, 0), 0);
    for (int ms = 0; board->resets == 0; ms++) {
        assert_in_range(ms, 0, 1000);
        rig_run(1);
    }
    assert_false(sim_chip_charge_on(&board->world.chip));
    rig_run(10000);
    assert_true(sim_chip_charge_on(&board->world.chip));
}

TEST(a_change_is_refused_in_a_ride_and_cannot_be_replayed_at_rest)
{
    begin(true);
    act(SIM_RIDE, 5000);
    assert_int_equal(ask_signed(owner, SERVICE_SWITCH_OFF, NULL, 0), REFUSAL_RIDING);
    act(SIM_REST, 21000);
    ask(SERVICE_CHALLENGE, NULL, 0);
    send_signature_again();
    assert_int_equal(ask(SERVICE_SWITCH_OFF, NULL, 0), REFUSAL_BAD_SIGNATURE);
    assert_int_equal(ask_signed(owner, SERVICE_SWITCH_OFF, NULL, 0), 0);
    rig_run(60000);
    assert_false(sim_chip_discharge_on(&board->world.chip));
    assert_int_equal(ask_signed(owner, SERVICE_SWITCH_ON, NULL, 0), 0);
    rig_run(2000);
    assert_true(sim_chip_discharge_on(&board->world.chip));
}

TEST(a_set_changes_all_of_its_keys_or_none_and_reaches_the_chip_without_a_cut)
{
    begin(true);
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4100 "\x04\0\0\x11\x30")),
                     REFUSAL_OUT_OF_RANGE);
    assert_string_equal(service_parameters[reply.data[2]].key, "cell_high_mv");
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4100 "\x07\0\0\x10\x04")),
                     REFUSAL_CONFLICT);
    assert_int_equal(charge_end_mv(), 4000);
    assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR("\x0B\0\0\x75\x30")), 0); /* 30 A */
    for (int ms = 0; ms < 1000; ms++) {
        rig_run(1);
        assert_true(sim_chip_discharge_on(&board->world.chip) &&
                    board->firmware.bms.pack.origin == BOOSTED_PACK_LIVE);
    }
    assert_int_equal(board->world.chip.registers[0x07] & 15, 7); /* the 56 mV step */
}

TEST(a_cut_at_any_write_of_a_set_leaves_the_old_value_or_the_new)
{
    bool whole = false;

    begin(true);
    for (uint32_t operation = 1; !whole; operation++) {
        assert_int_equal(ask_signed(owner, SERVICE_SET, PAIR(END_AT_4080)), 0);
        sign(owner, SERVICE_SET, PAIR(END_AT_4100));
        flash->cut_at = flash->operations + operation;
        const bool accepted = ask(SERVICE_SET, PAIR(END_AT_4100)) == 0;
        whole = !flash->cut;
        flash->cut_at = 0;
        cut_power();
        assert_true(charge_end_mv() == 4100 || (charge_end_mv() == 4080 && !accepted));
        assert_true(operation > 1 || !whole);
    }
    assert_false(flash->misused);
}

TEST(a_latch_and_its_history_outlast_a_cut_and_the_button_clears_it)
{
    begin(false);
    flash->chip_dead = true;
    board->world.injected = FAULT_DEAD_CELL;
    rig_run(6000);
    board->world.injected = SIM_NO_FAULT;
    cut_power();
    assert_false(sim_chip_discharge_on(&board->world.chip));
    assert_true(ask(SERVICE_RECENT_FAULTS, NULL, 0) == 0 &&
                reply.data[reply.len - 6] == FAULT_DEAD_CELL);
    assert_int_equal(ask(SERVICE_READ_CHIP, PAIR("\0\0\0\0")), REFUSAL_NO_CHIP);
    assert_true(ask(SERVICE_TELEMETRY, NULL, 0) == 0 && load_be(reply.data + 50, 4) >= 11);
    press(10);
    rig_run(2000);
    cut_power();
    assert_true(sim_chip_discharge_on(&board->world.chip));
}

TEST(the_chip_is_only_read_until_the_owner_starts_the_log)
{
    begin(true);
    config->chip_memory[1000] = (uint8_t)~0x42U;
    act(SIM_RIDE, 30000);
    act(SIM_REST, 21000);
    assert_int_equal(ask(SERVICE_READ_LOG, PAIR("\0\0\0\0")), REFUSAL_LOG_NOT_STARTED);
    assert_true(ask(SERVICE_READ_CHIP, PAIR("\0\0\x03\xE8")) == 0 && reply.data[6] == 0x42);
    config->chip_memory[1000] = 0;
    assert_true(config->chip_memory[0] == 0 &&
                memcmp(config->chip_memory, config->chip_memory + 1, SIM_CHIP_BYTES - 1) == 0);
    assert_int_equal(ask_signed(owner, SERVICE_SET_TIME, PAIR("\x6B\0\0\0")), 0);
    assert_int_equal(ask_signed(owner, SERVICE_START_LOG, NULL, 0), 0);
    rig_run(10000);
    cut_power();
    assert_int_equal(ask(SERVICE_READ_LOG, PAIR("\xFF\xFF\xFF\xFF")), 0);
    const struct service_message ends = reply;
    assert_true(ask(SERVICE_READ_LOG, ends.data, 4) == 0 && reply.data[8] == 1 &&
                reply.data[9] == 0x6B);
}

static uint64_t last_beat_ms;
static uint64_t worst_gap_ms;

static void time_heartbeat(const struct sent *sent)
{
    if (sent->frame.id >> 4 == VOLTAGES_ID) {
        worst_gap_ms = last_beat_ms != 0 && sent->time_ms - last_beat_ms > worst_gap_ms
                           ? sent->time_ms - last_beat_ms
                           : worst_gap_ms;
        last_beat_ms = sent->time_ms;
    }
}

/* Returns how long a cut for heat then takes. */
static unsigned ride(bool flooded)
{
    uint64_t seed = 15;
    unsigned ms = 0;

    begin(true);
    act(SIM_RIDE, 3000);
    last_beat_ms = worst_gap_ms = 0;
    rig_stream(time_heartbeat);
    for (; sim_chip_discharge_on(&board->world.chip); ms++) {
        const uint32_t dice = random_next(&seed);
        const uint8_t command = (uint8_t)(dice % 3 == 0   ? SERVICE_CHALLENGE
                                          : dice % 3 == 1 ? SERVICE_RESET
                                                          : dice >> 8 & 0x3F);
        const struct service_message request = {command, (uint8_t)(dice >> 16 & 4)};
        struct boosted_frame frame = {
            SERVICE_REQUEST_ID,
            BOOSTED_FRAME_EXTENDED,
            8,
            {(uint8_t)(dice >> 24 & 1 ? request.len + 1U : dice >> 25), command}};
        uint8_t bytes[SSP_MAX_FRAME_BYTES];
        const uint16_t len = flooded ? ssp_frame(&request, SSP_BATTERY, SSP_HOST, bytes) : 0;

        for (uint16_t i = 0; i < len; i++) {
            sim_board_type(board, bytes[i]);
        }
        if (flooded) {
            rig_inject_frame(&frame);
        }
        board->world.injected = ms >= 20000 ? FAULT_DISCHARGE_HOT : SIM_NO_FAULT;
        rig_run(1);
    }
    return ms - 20000;
}

TEST(a_flood_on_both_links_delays_neither_the_heartbeat_nor_the_protection)
{
    const unsigned calm_cut_ms = ride(false);
    const uint64_t calm_gap_ms = worst_gap_ms;

    assert_in_range(ride(true), 3000, calm_cut_ms + BMS_STEP_MS);
    assert_in_range(worst_gap_ms, 20, calm_gap_ms);
    assert_int_equal(board->resets, 0);
}

TEST(a_request_to_enrol_has_its_own_light_and_lapses_with_its_asker)
{
    begin(false);
    assert_int_equal(offer_key(stranger, NULL), 0);
    for (int second = 0; second < 20; second++) {
        ask(SERVICE_INFO, NULL, 0);
        rig_run(1000);
        assert_true(awaits_press());
    }
    rig_run(2000);
    assert_false(awaits_press());
    press(1);
    assert_false(has_owner());
}

TEST(two_askers_cancel_each_other_and_neither_wins_by_persisting)
{
    begin(false);
    assert_int_equal(offer_key(owner, NULL), 0);
    for (int second = 0; second < 20; second++) {
        assert_int_equal(offer_key(stranger, NULL), REFUSAL_CONTESTED);
        press(1);
        rig_run(1500);
        assert_false(awaits_press() || has_owner());
    }
    rig_run(25000);
    assert_int_equal(offer_key(stranger, NULL), REFUSAL_CONTESTED);
    rig_run(31000);
    assert_int_equal(offer_key(owner, NULL), 0);
    assert_int_equal(offer_key(owner, NULL), 0);
    press(1);
    assert_true(has_owner());
}

TEST(a_request_that_comes_during_a_press_does_not_get_that_press)
{
    begin(false);
    rig_button(battery, true);
    rig_run(50);
    assert_int_equal(offer_key(stranger, NULL), 0);
    rig_button(battery, false);
    rig_run(1000);
    assert_false(has_owner());
}

TEST(a_press_in_a_slow_count_enrols_nobody)
{
    begin(false);
    press(1);
    assert_int_equal(offer_key(stranger, NULL), 0);
    press(1);
    assert_false(has_owner());
}

RUN_TESTS(CASE(enrolling_takes_one_press_in_time_and_replacing_takes_the_old_key),
          CASE(a_lost_key_is_forgotten_by_twenty_presses_on_the_charger),
          CASE(forged_replayed_cut_and_oversized_requests_change_nothing),
          CASE(a_challenge_never_repeats_and_a_setting_outlasts_every_kind_of_reset),
          CASE(charging_stops_for_a_restart_and_then_resumes),
          CASE(a_change_is_refused_in_a_ride_and_cannot_be_replayed_at_rest),
          CASE(a_set_changes_all_of_its_keys_or_none_and_reaches_the_chip_without_a_cut),
          CASE(a_cut_at_any_write_of_a_set_leaves_the_old_value_or_the_new),
          CASE(a_latch_and_its_history_outlast_a_cut_and_the_button_clears_it),
          CASE(the_chip_is_only_read_until_the_owner_starts_the_log),
          CASE(a_flood_on_both_links_delays_neither_the_heartbeat_nor_the_protection),
          CASE(a_request_to_enrol_has_its_own_light_and_lapses_with_its_asker),
          CASE(two_askers_cancel_each_other_and_neither_wins_by_persisting),
          CASE(a_request_that_comes_during_a_press_does_not_get_that_press),
          CASE(a_press_in_a_slow_count_enrols_nobody))
