/*
 * Plays any bytes to a running battery: on its UART, as CAN frames, and as whole requests. Without
 * a signature nothing may change. A step can also stand for a good signature, or the commands
 * behind it would never be reached.
 */
#include "portable/service/commands.h"
#include "portable/service/transport/ssp.h"
#include "sim/board.h"

#include <stdlib.h>
#include <string.h>

#define WARM_UP_MS 4000
#define MAX_STEPS 24
#define LOG_BYTES_REACHED 8192

enum step {
    RAW_BYTES,
    CAN_FRAME,
    REQUEST,
    SIGNED_REQUEST,
    STEP_KINDS
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct {
    struct sim_board board;
    struct sim_flash flash;
    uint8_t program_memory[SIM_PROGRAM_BYTES];
} battery, warm;
static uint8_t chip_memory[SIM_CHIP_BYTES];
static struct service *const service = &battery.board.firmware.service;

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static bool take_frame(void *context, const struct boosted_frame *frame)
{
    (void)context;
    require(boosted_frame_is_valid(frame));
    return true;
}

static void take_line(void *context, enum boosted_log_level level, const char *line)
{
    (void)context;
    (void)level;
    (void)line;
}

static void run(unsigned duration_ms)
{
    while (duration_ms-- > 0) {
        sim_board_tick(&battery.board);
    }
}

static void warm_up(void)
{
    static const struct boosted_host host = {.send = take_frame, .log = take_line};
    const struct firmware_options options = {0, 0, 7, true};
    uint8_t owner[SERVICE_OWNER_BYTES];
    struct store store = {0};

    sim_flash_make(&battery.flash, battery.program_memory, chip_memory);
    memset(owner, 0xC5, sizeof owner);
    store_open(&store, &battery.flash.program);
    require(store_save(&store, STORE_OWNER, owner, sizeof owner, true));
    sim_board_make(&battery.board, &host, &options, 60, 0);
    sim_board_fit_flash(&battery.board, &battery.flash);
    battery.board.button_down = true;
    run(200);
    battery.board.button_down = false;
    run(WARM_UP_MS);
    require(battery.board.powered && service->auth.has_owner);
    warm = battery;
}

static void type(const uint8_t *bytes, size_t len)
{
    for (size_t i = 0; i < len; i++) {
        sim_board_type(&battery.board, bytes[i]);
    }
    run((unsigned)(1 + len / 10));
}

static void run_as_if_signed(const struct service_message *request)
{
    const struct service_command_spec *spec = service_find_command(request->command);
    struct service_message reply = {0};
    struct exchange exchange = {request, &reply};

    if (spec && request->len >= spec->min_len && request->len <= spec->max_len) {
        spec->run(service, &exchange);
    }
    run(1);
}

static void play(enum step step, uint8_t command, const uint8_t *bytes, uint8_t len)
{
    struct service_message request = {command};
    struct boosted_frame frame = {.id = SERVICE_REQUEST_ID, .flags = BOOSTED_FRAME_EXTENDED};
    uint8_t framed[SSP_MAX_FRAME_BYTES];

    message_put_bytes(&request, bytes, len < SERVICE_MAX_DATA ? len : SERVICE_MAX_DATA);
    if (step == RAW_BYTES) {
        type(bytes, len);
    } else if (step == CAN_FRAME) {
        frame.len = len < 8 ? len : 8;
        memcpy(frame.data, bytes, frame.len);
        sim_board_receive(&battery.board, &frame);
        run(2);
    } else if (step == REQUEST) {
        type(framed, ssp_frame(&request, SSP_BATTERY, SSP_HOST, framed));
    } else {
        run_as_if_signed(&request);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct service *before = &warm.board.firmware.service;
    bool signed_any = false;

    if (!warm.board.powered) {
        warm_up();
    }
    battery = warm;
    memset(chip_memory, 0, LOG_BYTES_REACHED);
    for (unsigned steps = 0; size >= 3 && steps < MAX_STEPS; steps++) {
        const enum step step = (enum step)(data[0] % STEP_KINDS);
        const uint8_t len = data[2] <= size - 3 ? data[2] : (uint8_t)(size - 3);

        signed_any = signed_any || step == SIGNED_REQUEST;
        play(step, data[1], data + 3, len);
        data += 3 + len;
        size -= 3U + len;
    }
    require(!battery.flash.misused);
    for (unsigned i = 0; i < PARAMETER_COUNT; i++) {
        const struct parameter *parameter = &service_parameters[i];
        int32_t value;

        memcpy(&value, (const char *)&service->settings + parameter->offset, sizeof value);
        require(value >= parameter->least && value <= parameter->most);
    }
    require(signed_any || (memcmp(&service->settings.limits, &before->settings.limits,
                                  sizeof before->settings.limits) == 0 &&
                           memcmp(service->auth.fingerprint, before->auth.fingerprint,
                                  SERVICE_DIGEST_BYTES) == 0 &&
                           sim_chip_discharge_on(&battery.board.world.chip) && !service->logging));
    return 0;
}
