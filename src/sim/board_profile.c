/* The `firmware` profile: the simulated board, on any bus. */
#include "board.h"

#define PRESS_MS 100U
#define MAX_TICKS_AT_ONCE 50U

static void on_settings(void *state, uint32_t now_ms)
{
    struct sim_firmware *sim = state;
    const struct sim_firmware_config *config = sim->config;

    (void)now_ms;
    sim->board.rider.activity = (enum sim_activity)config->activity;
    sim->board.world.injected = sim_injected_fault(config->inject);
    sim->board.world.wheel_mv = config->wheel_mv;
    sim->flash.chip_dead = config->chip_dead;
    if (config->crashes != sim->crashes) {
        sim->crashes = config->crashes;
        sim_board_crash(&sim->board);
    }
}

static void start(void *state, const void *values, const struct boosted_host *host, uint32_t now_ms)
{
    const struct sim_firmware_config *config = values;
    const struct firmware_options options = {(enum firmware_battery)config->battery, 0, 7, true};
    struct sim_firmware *sim = state;

    sim->config = config;
    sim->ticked_ms = now_ms;
    sim_board_make(&sim->board, host, &options, (uint8_t)config->soc, (uint8_t)config->imbalance);
    if (config->program_memory) {
        sim_flash_make(&sim->flash, config->program_memory, config->chip_memory);
        sim_board_fit_flash(&sim->board, &sim->flash);
    }
    sim->board.uart_context = config->uart_context;
    sim->board.uart_write = config->uart_write;
    sim->board.button_down = config->switch_on;
    sim->pressing_ms = config->switch_on ? PRESS_MS : 0;
    on_settings(sim, now_ms);
}

static uint32_t on_time(void *state, uint32_t now_ms)
{
    struct sim_firmware *sim = state;
    const uint32_t due = now_ms - sim->ticked_ms;

    /* After a stall it loses time, rather than send a burst. */
    for (uint32_t tick = 0; tick < due && tick < MAX_TICKS_AT_ONCE; tick++) {
        sim_board_tick(&sim->board);
        if (sim->pressing_ms > 0 && --sim->pressing_ms == 0) {
            sim->board.button_down = false;
        }
    }
    sim->ticked_ms = now_ms;
    return 1;
}

static void on_frame(void *state, const struct boosted_frame *frame, uint32_t now_ms)
{
    (void)now_ms;
    sim_board_receive(&((struct sim_firmware *)state)->board, frame);
}

static void on_button(void *state, bool down, uint32_t now_ms)
{
    on_time(state, now_ms);
    ((struct sim_firmware *)state)->board.button_down = down;
}

static void report_lights(const struct sim_board *board, const struct boosted_status *status)
{
    struct boosted_text bar;
    struct boosted_text colour;

    boosted_text_start(&bar, "");
    boosted_text_start(&colour, "#");
    for (unsigned channel = 0; channel < LIGHT_COUNT; channel++) {
        const uint8_t brightness = sim_board_light(board, (uint8_t)channel);

        if (channel < LIGHT_SEGMENTS) {
            boosted_text_add(&bar, brightness == UINT8_MAX ? "#" : brightness > 0 ? "+" : ".");
        } else {
            boosted_text_add_hex(&colour, brightness, 2);
        }
    }
    status->text(status->context, "bar", bar.chars);
    status->text(status->context, "button_light", colour.chars);
}

static void report(const void *state, const struct boosted_status *status)
{
    const struct sim_board *board = &((const struct sim_firmware *)state)->board;
    const struct firmware *firmware = &board->firmware;

    status->text(status->context, "state",
                 !board->powered ? "off"
                 : firmware->phase == FIRMWARE_HALTED
                     ? "halted"
                     : guard_state_names[firmware->bms.guard.state]);
    status->count(status->context, "soc", firmware->bms.pack.soc_percent);
    status->count(status->context, "output_mv", (uint32_t)board->world.output_mv);
    status->flag(status->context, "limp", board->retained.limp);
    report_lights(board, status);
    status->count(status->context, "resets", board->resets);
    status->count(status->context, "lost_on_board", board->lost_frames);
}

static const char *const batteries[] = {"xrb", "srb", "srb_late", NULL};

#define MEMBER(name) .offset = offsetof(struct sim_firmware_config, name)

static const struct boosted_setting settings[] = {
    {"battery", "what it is built to emulate", BOOSTED_SETTING_CHOICE, MEMBER(battery),
     .choices = batteries},
    {"soc", "charge in percent at the start", BOOSTED_SETTING_NUMBER, MEMBER(soc), .max = 100},
    {"imbalance", "as for pack=sim", BOOSTED_SETTING_NUMBER, MEMBER(imbalance), .max = 50},
    {"switch_on", "press the button at the start", BOOSTED_SETTING_FLAG, MEMBER(switch_on)},
    {"activity", "as for pack=sim", BOOSTED_SETTING_CHOICE, MEMBER(activity),
     .choices = sim_activity_names, .live = true},
    {"inject", "as for pack=sim; there is no second monitor to disagree", BOOSTED_SETTING_CHOICE,
     MEMBER(inject), .choices = sim_injection_names, .live = true},
    {"crashes", "each change resets the processor", BOOSTED_SETTING_NUMBER, MEMBER(crashes),
     .max = 1000000, .live = true},
    {"wheel_mv", "what a pushed wheel puts on its output", BOOSTED_SETTING_NUMBER, MEMBER(wheel_mv),
     .max = 40000, .live = true},
    {.key = NULL},
};

static const struct sim_firmware_config defaults = {.soc = 80, .imbalance = 4, .switch_on = true};

const struct boosted_profile sim_firmware_profile = {
    .abi = BOOSTED_PROFILE_ABI,
    .name = "firmware",
    .summary = "runs the battery's own firmware on a simulated board and pack",
    .schema = {settings, &defaults, sizeof defaults},
    .state_size = sizeof(struct sim_firmware),
    .start = start,
    .on_frame = on_frame,
    .on_time = on_time,
    .on_button = on_button,
    .on_settings = on_settings,
    .status = report,
};
