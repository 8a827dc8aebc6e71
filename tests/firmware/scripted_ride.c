/*
 * Prints every frame and log line of two scripted rides.
 * It must do so alike with any size of int.
 */
#include "boosted/esc.h"
#include "output.h"
#include "sim/board.h"
#include "sim/pack.h"

#include <string.h>

#define QUEUE_FRAMES 16U

enum action {
    PRESS,
    RELEASE,
    ACT,
    INJECT,
    CRASH,
    REMOTE_OFF,
    END
};

static const struct cue {
    uint16_t time_ms;
    uint8_t action;
    uint8_t value;
} script[] = {
    {10, PRESS},
    {150, RELEASE},
    {3000, ACT, SIM_RIDE},
    {7000, PRESS},
    {7100, RELEASE},
    {9000, CRASH},
    {11000, ACT, SIM_BRAKE},
    {13000, INJECT, FAULT_DISCHARGE_COLD},
    {19000, INJECT, SIM_NO_FAULT},
    {22000, ACT, SIM_CHARGE},
    {28000, REMOTE_OFF},
    {30000, END},
};

static uint32_t now_ms = 0xFFFFC000UL; /* it wraps in mid-ride */
static struct boosted_esc_config esc_config;
static struct boosted_esc esc;
static struct boosted_frame for_esc[QUEUE_FRAMES];
static uint8_t for_esc_count;

/* One at a time, since an AVR has little room. */
static union {
    struct sim_board board;
    struct {
        struct sim_pack pack;
        struct boosted_limits limits;
        struct boosted_battery battery;
    } cycle;
} sim;

static void print_frame(const struct boosted_frame *frame)
{
    struct boosted_text line;

    boosted_text_start(&line, "");
    boosted_text_add_hex(&line, now_ms, 8);
    boosted_text_add(&line, " ");
    boosted_text_add_hex(&line, frame->id, 8);
    boosted_text_add(&line, "#");
    for (uint8_t i = 0; i < frame->len; i++) {
        boosted_text_add_hex(&line, frame->data[i], 2);
    }
    output_line(line.chars);
}

static void print_log(void *context, enum boosted_log_level level, const char *line)
{
    (void)context;
    (void)level;
    output_line(line);
}

static bool send_from_battery(void *context, const struct boosted_frame *frame)
{
    print_frame(frame);
    if (context && for_esc_count < QUEUE_FRAMES) {
        for_esc[for_esc_count++] = *frame;
    }
    return true;
}

static bool send_from_esc(void *context, const struct boosted_frame *frame)
{
    print_frame(frame);
    sim_board_receive(context, frame);
    return true;
}

static void obey(const struct cue *cue)
{
    struct sim_board *board = &sim.board;

    board->button_down = cue->action == PRESS;
    if (cue->action == ACT) {
        board->rider.activity = (enum sim_activity)cue->value;
    } else if (cue->action == INJECT) {
        board->world.injected = (enum fault)cue->value;
    } else if (cue->action == CRASH) {
        sim_board_crash(board);
    } else if (cue->action == REMOTE_OFF) {
        esc_config.power = false;
        boosted_esc_profile.on_settings(&esc, now_ms);
    }
}

/* The firmware opposite an ESC, a millisecond at a time. */
static void ride_the_board(void)
{
    static const struct firmware_options options = {FIRMWARE_XRB, 0xF2EDAC61UL, 7, true};
    static const struct boosted_host board_host = {&esc, send_from_battery, print_log};
    static const struct boosted_host esc_host = {&sim.board, send_from_esc, print_log};
    const struct cue *cue = script;

    sim_board_make(&sim.board, &board_host, &options, 93, 4);
    sim.board.rider.activity = SIM_REST;
    memcpy(&esc_config, boosted_esc_profile.schema.defaults, sizeof esc_config);
    boosted_esc_profile.start(&esc, &esc_config, &esc_host, now_ms);
    for (uint16_t time_ms = 0; cue->action != END || time_ms < cue->time_ms; time_ms++, now_ms++) {
        if (time_ms == cue->time_ms) {
            obey(cue++);
        }
        sim_board_tick(&sim.board);
        for (uint8_t i = 0; i < for_esc_count; i++) {
            boosted_esc_profile.on_frame(&esc, &for_esc[i], now_ms);
        }
        if (for_esc_count > 0 || time_ms % 10 == 0) {
            boosted_esc_profile.on_time(&esc, now_ms);
        }
        for_esc_count = 0;
    }
}

/* A small pack from half full to empty to full, for the gauge's arithmetic over its whole range. */
static void live_a_cycle(enum boosted_chemistry chemistry, const struct boosted_profile *profile)
{
    struct sim_pack *pack = &sim.cycle.pack;
    const struct boosted_host host = {NULL, send_from_battery, print_log, &pack->bms.pack};

    memset(&sim, 0, sizeof sim);
    boosted_default_limits(&sim.cycle.limits, chemistry);
    pack->config.design = (struct boosted_pack_design){chemistry, 12, 200, 12};
    pack->config.limits = &sim.cycle.limits;
    pack->config.log = print_log;
    pack->inputs.output_request = OUTPUT_REQUEST_ON;
    sim_pack_start(pack, NULL, 50, 6);
    profile->start(&sim.cycle.battery, profile->schema.defaults, &host, now_ms);
    for (uint16_t step = 0; step < 2000 && !pack->bms.guard.full; step++) {
        pack->rider.activity = step < 300 ? SIM_RIDE : SIM_CHARGE;
        sim_pack_ride(pack);
        now_ms += BMS_STEP_MS;
        if (step % 4 == 0) {
            profile->on_time(&sim.cycle.battery, now_ms);
        }
    }
}

int main(void)
{
    output_line(sizeof(int) == 2 ? "int has 16 bits" : "int has more bits");
    ride_the_board();
    live_a_cycle(BOOSTED_LI_ION, &boosted_xrb_profile);
    live_a_cycle(BOOSTED_LIFEPO4, &boosted_srb_profile);
    output_line("the end");
    output_end();
    return 0;
}
