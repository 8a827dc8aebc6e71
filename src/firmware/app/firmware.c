/* The firmware's main loop: it wakes, runs the battery manager and the profile, and powers down. */
#include "firmware.h"

#include "portable/profiles/battery.h"

#include <string.h>

#define SHUNT_UOHM 2000U
#define UNIX_TIME_OF_2000_S 946684800UL
#define CRASHES_TO_HALT 3U
#define CRASH_FREE_MS 60000UL
#define BOOT_PULSE_MS 4U
#define MONITOR_BOOT_MS 16U
#define MONITOR_ASLEEP_MS 1000U /* a reset can put the chip back into ship mode */
#define LIGHT_LOAD_A 3U
#define MANAGER_RUN_MS 15U       /* a step takes this long, so it waits for a gap in the frames */
#define MAX_MANAGER_DELAY_MS 40U /* the longest that it waits for one */
/* Time for the last frames and log lines to leave, and for a charger to be detected. */
#define POWER_OFF_DELAY_MS 1500U
#define STARTUP_TIMEOUT_MS 4000U
#define REPORT_MS 10000U
#define MAX_FRAMES_PER_STEP 8U /* a flooded bus must not starve the manager */

static void set(const struct firmware *firmware, enum board_output output, bool on)
{
    firmware->board->set(firmware->board->context, output, on);
}

static uint16_t checksum_of(const struct firmware_retained *retained)
{
    return (uint16_t)(((unsigned)retained->crashes << 8 | retained->limp) ^ retained->capacity_mah ^
                      retained->soc_centi_percent ^ 0xB057U);
}

void firmware_retain(struct firmware *firmware, unsigned crashes, bool limp)
{
    firmware->retained->crashes = (uint8_t)(crashes < CRASHES_TO_HALT ? crashes : CRASHES_TO_HALT);
    firmware->retained->limp = limp;
    if (firmware->bms.gauge.started) {
        firmware->retained->capacity_mah = firmware->bms.gauge.capacity_mah;
        firmware->retained->soc_centi_percent = firmware->bms.gauge.soc_centi_percent;
    }
    firmware->retained->checksum = checksum_of(firmware->retained);
}

/* After a reset, the retained RAM has a newer state of charge than the flash. */
static void start_manager(struct firmware *firmware)
{
    const struct firmware_retained *retained = firmware->retained;
    struct service *service = &firmware->service;
    struct bms_saved_state memory;
    const bool loaded =
        history_load(&service->history, &service->store, &firmware->bms_config.design, &memory);

    if (retained->capacity_mah != 0) {
        memory.capacity_mah = retained->capacity_mah;
        memory.soc_centi_percent = retained->soc_centi_percent;
        memory.full_centi_percent = loaded ? memory.full_centi_percent : BOOSTED_SOC_FULL;
    }
    service->history.logged_faults = memory.ring.total;
    bms_start(&firmware->bms, &firmware->bms_config, memory.capacity_mah != 0 ? &memory : NULL,
              firmware->now_ms);
}

static void wake(struct firmware *firmware)
{
    const uint32_t now_ms = firmware->now_ms;

    set(firmware, BOARD_POWER_LATCH, true);
    firmware->phase = FIRMWARE_AWAKE;
    firmware->output_request =
        firmware->inputs.button.on ? OUTPUT_REQUEST_ON : OUTPUT_REQUEST_AS_FOUND;
    firmware->profile_started = false;
    boosted_timer_start(&firmware->startup_timeout, now_ms, STARTUP_TIMEOUT_MS);
    firmware->animation_start_ms = now_ms;
    memset(&firmware->gestures, 0, sizeof firmware->gestures);
    firmware->output_held_off = false;
    boosted_timer_stop(&firmware->empty_off);
    if (!firmware->service_started) {
        firmware_start_service(firmware);
    }
    start_manager(firmware);
    boosted_timer_start(&firmware->manager_step, now_ms, 0);
    boosted_timer_start(&firmware->crash_free, now_ms, CRASH_FREE_MS);
    boosted_timer_start(&firmware->report_tick, now_ms, REPORT_MS);
    boosted_timer_stop(&firmware->power_off_delay);
}

/*
 * Puts the monitor chip in ship mode, connecting to it first if need be. A chip that is left awake
 * would keep the board powered for ever.
 */
static void ship_monitor(struct firmware *firmware)
{
    static const struct boosted_bq_trips strictest = {.cell_low_mv = UINT16_MAX};
    struct boosted_bq *bq = &firmware->bms.monitor.bq;

    if (bq->address == 0 || !bms_ship(&firmware->bms)) {
        boosted_bq_connect(bq, &strictest);
        bms_ship(&firmware->bms);
    }
}

static void power_down(struct firmware *firmware, enum firmware_phase phase)
{
    firmware->phase = phase;
    firmware->restarted = false;
    firmware->pushed = false;
    set(firmware, BOARD_PRECHARGE, false);
    ship_monitor(firmware);
    if (phase == FIRMWARE_ASLEEP) {
        firmware_save(firmware);
    }
    set(firmware, BOARD_POWER_LATCH, false);
    firmware_retain(firmware, firmware->retained->crashes, false);
    boosted_timer_start(&firmware->ship_retry, firmware->now_ms, BMS_STEP_MS);
}

void firmware_start(struct firmware *firmware, const struct board *board,
                    const struct firmware_options *options, struct firmware_retained *retained,
                    enum board_start cause, uint32_t now_ms)
{
    static const char *const start_lines[] = {
        [BOARD_POWERED_UP] = "boostedd firmware: powered up",
        [BOARD_CRASHED] = "boostedd firmware: reset after a crash",
        [BOARD_CLOCK_FAILED] = "boostedd firmware: the clock did not start",
        [BOARD_RESTARTED] = "boostedd firmware: restarted",
        [BOARD_INTERRUPTED] = "boostedd firmware: reset by a brown-out or the reset pin",
    };

    if (cause == BOARD_POWERED_UP || retained->checksum != checksum_of(retained)) {
        memset(retained, 0, sizeof *retained);
    }
    const unsigned crashes =
        cause == BOARD_INTERRUPTED ? 0 : retained->crashes + (cause == BOARD_CRASHED ? 1U : 0U);

    memset(firmware, 0, sizeof *firmware);
    firmware->board = board;
    firmware->options = *options;
    firmware->retained = retained;
    firmware->now_ms = now_ms;
    firmware_retain(firmware, cause == BOARD_CLOCK_FAILED ? CRASHES_TO_HALT : crashes,
                    retained->limp);
    firmware->restarted = cause == BOARD_RESTARTED;
    firmware_log(firmware, start_lines[cause]);
    firmware->bms_config = (struct bms_config){
        .design = boosted_xrb_design,
        .limits = &firmware->limits,
        .wiring = {BOOSTED_BQ_13_CELLS, options->thermistors, SHUNT_UOHM},
        .i2c = board->monitor_bus,
        .context = firmware,
        .log = firmware_log_at_level,
    };
    service_links_start(&firmware->links, &firmware->service, board, &firmware->log);
    set(firmware, BOARD_DIVIDERS, true);
    inputs_start(&firmware->inputs, board, now_ms);
    boosted_timer_start(&firmware->light_frame, now_ms, 0);
    firmware->has_drained = cause == BOARD_POWERED_UP; /* or the board would have had power */
    if (retained->crashes < CRASHES_TO_HALT) {
        wake(firmware);
        return;
    }
    /* Only the monitor's driver runs, since the rest may have caused the crashes. */
    firmware_log(firmware, "too many crashes: switching off");
    bms_start(&firmware->bms, &firmware->bms_config, NULL, now_ms);
    power_down(firmware, FIRMWARE_HALTED);
}

static void follow_button(struct firmware *firmware, bool moved)
{
    const bool down = firmware->inputs.button.on;

    firmware_follow_gestures(firmware, moved);
    if (!moved) {
        return;
    }
    if (down) {
        firmware->output_request = OUTPUT_REQUEST_ON;
        firmware->output_held_off = false;
    }
    if (firmware->profile_started) {
        firmware->profile->on_button(&firmware->battery, down, firmware->now_ms);
    }
}

/*
 * The boot pulse is sent only after a failed read, since it would spoil the temperature reading of
 * a chip that is already running.
 */
static void drive_monitor_pins(struct firmware *firmware)
{
    const struct bms *bms = &firmware->bms;
    const struct boosted_sample *sample = &bms->monitor.sample;
    const bool lost = bms->unsampled_ms >= MONITOR_ASLEEP_MS;
    const bool first_try =
        bms->pack.origin == BOOSTED_PACK_WAITING && bms->unsampled_ms < MONITOR_BOOT_MS;

    if (sample->quality == BOOSTED_SAMPLE_LOST && (lost || !bms->monitor.connected)) {
        set(firmware, BOARD_MONITOR_BOOT, true);
        boosted_timer_start(&firmware->boot_pulse, firmware->now_ms,
                            MANAGER_RUN_MS + BOOT_PULSE_MS);
        if (first_try) {
            boosted_timer_start(&firmware->manager_step, firmware->now_ms,
                                MANAGER_RUN_MS + BOOT_PULSE_MS + MONITOR_BOOT_MS);
        }
    }
}

static void run_manager(struct firmware *firmware)
{
    struct bms *bms = &firmware->bms;
    struct service *service = &firmware->service;
    const uint32_t time_s = history_time_s(&service->history);

    /* At a switch-on, a wheel's voltage can make the output look charged. */
    if (!bms->guard.precharge_on) {
        firmware->precharge_fully =
            !bms->guard.rider && !inputs_output_is_drained(&firmware->inputs);
    }
    struct bms_inputs around = {
        .output_request = firmware->output_held_off ? OUTPUT_REQUEST_OFF : firmware->output_request,
        .limp = firmware->retained->limp,
        .has_fet_sensors = firmware->options.fet_sensors,
        .precharge_fully = firmware->precharge_fully,
        .time_s = time_s != 0 ? time_s : service->history.uptime_s,
    };

    boosted_timer_start(&firmware->manager_step, firmware->now_ms, BMS_STEP_MS);
    inputs_describe(&firmware->inputs,
                    bms->guard.driving && bms->monitor.sample.discharge_on &&
                        bms->guard.recent_load_a <= LIGHT_LOAD_A,
                    &around);
    bms_step(bms, &around, firmware->now_ms);
    set(firmware, BOARD_PRECHARGE, bms->guard.precharge_on);
    drive_monitor_pins(firmware);
    bms->pack.clock_s = time_s != 0 ? (uint32_t)(time_s - UNIX_TIME_OF_2000_S) : 0;
    service->history.limp = around.limp;
    service_on_manager_step(service, firmware->now_ms);
    firmware_retain(firmware, firmware->retained->crashes, firmware->retained->limp);
    firmware_answer_push(firmware);
    firmware_follow_idleness(firmware);
    firmware_update_profile(firmware);
    boosted_timer_expired(&firmware->startup_timeout, firmware->now_ms);
    if (!firmware->profile_started &&
        (bms->pack.origin == BOOSTED_PACK_LIVE || !firmware->startup_timeout.armed)) {
        const bool found_on = bms->monitor.sample.discharge_on;

        if (firmware->output_request == OUTPUT_REQUEST_AS_FOUND) {
            firmware->output_request =
                found_on || firmware->restarted ? OUTPUT_REQUEST_ON : OUTPUT_REQUEST_OFF;
            firmware->output_held_off = firmware->restarted && !found_on;
        }
        if (firmware->output_request == OUTPUT_REQUEST_ON || bms->guard.charger) {
            firmware_start_profile(firmware, found_on);
        }
    }
    /* This is the only feed while awake, so the watchdog also resets a stalled manager. */
    firmware->board->feed_watchdog(firmware->board->context);
}

/* Returns the milliseconds until the profile has more to send. */
static uint32_t run_can(struct firmware *firmware)
{
    const struct board *board = firmware->board;
    struct boosted_frame frame;

    for (uint8_t count = 0; count < MAX_FRAMES_PER_STEP && board->receive(board->context, &frame);
         count++) {
        if (frame.id == SERVICE_REQUEST_ID) {
            service_links_take_frame(&firmware->links, &frame, firmware->now_ms);
        } else if (firmware->profile_started) {
            firmware->profile->on_frame(&firmware->battery, &frame, firmware->now_ms);
        }
    }
    return firmware->profile_started
               ? firmware->profile->on_time(&firmware->battery, firmware->now_ms)
               : BOOSTED_NEVER_MS;
}

/* Unplugging switches a battery off that has no ESC, but not if the owner has switched it on. */
static void follow_profile(struct firmware *firmware)
{
    if (!firmware->profile_started || firmware->battery.phase != BOOSTED_BATTERY_OFF) {
        return;
    }
    if (firmware->output_request == OUTPUT_REQUEST_ON &&
        firmware->battery.life.power_state == BOOSTED_POWER_OFF_BY_CHARGER) {
        firmware_start_profile(firmware, false);
        boosted_battery_skip_settling(&firmware->battery);
    } else {
        firmware->output_request = OUTPUT_REQUEST_OFF;
    }
}

static void run_awake(struct firmware *firmware, bool button_moved)
{
    const uint32_t now_ms = firmware->now_ms;

    follow_button(firmware, button_moved);
    uint32_t quiet_ms = run_can(firmware);
    follow_profile(firmware);
    if (boosted_timer_sooner(&firmware->manager_step, now_ms, 1) == 0 &&
        (quiet_ms >= MANAGER_RUN_MS ||
         now_ms - firmware->manager_step.due_ms >= MAX_MANAGER_DELAY_MS)) {
        run_manager(firmware);
        quiet_ms = 0;
    }
    /* The service gets no time while a step of the manager is overdue. */
    service_links_step(&firmware->links,
                       boosted_timer_sooner(&firmware->manager_step, now_ms, 1) == 0 ? 0 : quiet_ms,
                       now_ms);
    if (boosted_timer_expired(&firmware->crash_free, now_ms)) {
        firmware_retain(firmware, 0, firmware->retained->limp);
    }
    if (boosted_timer_ticked(&firmware->report_tick, now_ms, REPORT_MS)) {
        firmware_report(firmware);
    }
    if (firmware->output_request != OUTPUT_REQUEST_OFF || !firmware->bms.guard.shut_down ||
        firmware->inputs.charger.on) {
        boosted_timer_stop(&firmware->power_off_delay);
    } else if (!firmware->power_off_delay.armed) {
        firmware_log(firmware, "switching off");
        boosted_timer_start(&firmware->power_off_delay, now_ms, POWER_OFF_DELAY_MS);
    } else if (boosted_timer_expired(&firmware->power_off_delay, now_ms)) {
        power_down(firmware, FIRMWARE_ASLEEP);
    }
}

static void run_asleep(struct firmware *firmware, bool button_moved)
{
    const bool pressed = button_moved && firmware->inputs.button.on;

    firmware->board->feed_watchdog(firmware->board->context);
    if (pressed ||
        ((firmware->inputs.charger.on || firmware->pushed) && firmware->phase == FIRMWARE_ASLEEP)) {
        firmware_retain(firmware, pressed ? 0U : firmware->retained->crashes, false);
        wake(firmware);
    } else if (boosted_timer_ticked(&firmware->ship_retry, firmware->now_ms, BMS_STEP_MS)) {
        ship_monitor(firmware);
    }
}

void firmware_step(struct firmware *firmware, uint32_t now_ms)
{
    const bool button_moved = inputs_step(&firmware->inputs, firmware->board, now_ms);

    firmware->now_ms = now_ms;
    if (boosted_timer_expired(&firmware->boot_pulse, now_ms)) {
        set(firmware, BOARD_MONITOR_BOOT, false);
    }
    firmware_watch_wheel(firmware);
    if (firmware->phase == FIRMWARE_AWAKE) {
        run_awake(firmware, button_moved);
    } else {
        run_asleep(firmware, button_moved);
        uart_log_flush(&firmware->log, firmware->board);
    }
    firmware_run_lights(firmware);
}
