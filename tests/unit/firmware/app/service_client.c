#include "service_client.h"

#include "boosted/esc.h"

#include <openssl/core_names.h>
#include <openssl/sha.h>
#include <string.h>

#define PART_BYTES 128

struct node *battery;
struct node *esc;
struct sim_firmware_config *config;
struct sim_board *board;
struct sim_flash *flash;
struct service_message reply;

static uint8_t program_memory[SIM_PROGRAM_BYTES];
static uint8_t chip_memory[SIM_CHIP_BYTES];
static uint8_t signature[SERVICE_KEY_BYTES];
static struct ssp_reader reader;
static bool replied;

static void receive_byte(void *context, uint8_t byte)
{
    (void)context;
    replied |= ssp_take(&reader, SSP_HOST, byte, (uint32_t)rig_now(), &reply);
}

static void ignore(const struct sent *sent)
{
    (void)sent;
}

void press(unsigned count)
{
    rig_press(battery, count);
    rig_run(count > 1 ? 1700 : 500);
}

void act(enum sim_activity activity, unsigned duration_ms)
{
    config->activity = (uint8_t)activity;
    rig_settings_changed(battery);
    rig_run(duration_ms);
}

void start_new_battery(void)
{
    memset(program_memory, 0, sizeof program_memory);
    memset(chip_memory, 0, sizeof chip_memory);
    rig_reset(0);
    rig_stream(ignore);
    battery = rig_add(&sim_firmware_profile);
    config = battery->config;
    config->activity = SIM_REST;
    config->program_memory = program_memory;
    config->chip_memory = chip_memory;
    config->uart_write = receive_byte;
    struct sim_firmware *sim = rig_start(battery)->state;
    board = &sim->board;
    flash = &sim->flash;
    esc = rig_start(rig_add(&boosted_esc_profile));
    rig_run(4000);
}

void cut_power(void)
{
    board->outputs[BOARD_POWER_LATCH] = board->world.chip.awake = false;
    memset(board->world.chip.registers, 0, 16);
    board->world.output_mv = 0;
    board->hung = true;
    rig_run(10);
    assert_false(board->powered);
    sim_flash_power_up(flash);
    rig_clear();
    press(1);
    rig_run(3000);
}

void type_bytes(const uint8_t *bytes, size_t len)
{
    for (size_t i = 0; i < len; i++) {
        while (!sim_board_type(board, bytes[i])) {
            rig_run(1);
        }
    }
}

unsigned ask(uint8_t command, const void *data, size_t len)
{
    struct service_message request = {command};
    uint8_t frame[SSP_MAX_FRAME_BYTES];

    message_put_bytes(&request, data, (uint8_t)len);
    replied = false;
    type_bytes(frame, ssp_frame(&request, SSP_BATTERY, SSP_HOST, frame));
    for (unsigned waited_ms = 0; !replied; waited_ms++) {
        assert_in_range(waited_ms, 0, 5000);
        rig_run(1);
    }
    return reply.command == (SERVICE_REFUSED | SERVICE_REPLY) ? reply.data[1] : 0;
}

static unsigned send_parts(uint8_t command, const uint8_t *whole)
{
    unsigned refusal = 0;

    for (unsigned offset = 0; offset < SERVICE_KEY_BYTES && refusal == 0; offset += PART_BYTES) {
        uint8_t part[1 + PART_BYTES] = {(uint8_t)offset};

        memcpy(part + 1, whole + offset, PART_BYTES);
        refusal = ask(command, part, sizeof part);
    }
    return refusal;
}

void send_signature_again(void)
{
    assert_int_equal(send_parts(SERVICE_SIGNATURE_PART, signature), 0);
}

void sign(EVP_PKEY *key, uint8_t command, const void *data, size_t len)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    size_t size = sizeof signature;

    assert_int_equal(ask(SERVICE_CHALLENGE, NULL, 0), 0);
    assert_true(EVP_DigestSignInit(context, NULL, EVP_sha256(), NULL, key) &&
                EVP_DigestSignUpdate(context, &command, 1) &&
                EVP_DigestSignUpdate(context, data, len) &&
                EVP_DigestSignUpdate(context, reply.data, reply.len) &&
                EVP_DigestSignFinal(context, signature, &size));
    EVP_MD_CTX_free(context);
    send_signature_again();
}

unsigned ask_signed(EVP_PKEY *key, uint8_t command, const void *data, size_t len)
{
    sign(key, command, data, len);
    return ask(command, data, len);
}

unsigned offer_key(EVP_PKEY *key, EVP_PKEY *old_key)
{
    uint8_t request[SERVICE_IDENTITY_BYTES + SERVICE_DIGEST_BYTES] = "sixteen of these";
    uint8_t modulus[SERVICE_KEY_BYTES];
    BIGNUM *number = NULL;

    assert_true(EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_RSA_N, &number));
    BN_bn2binpad(number, modulus, sizeof modulus);
    BN_free(number);
    SHA256(modulus, sizeof modulus, request + SERVICE_IDENTITY_BYTES);
    const unsigned refusal = send_parts(SERVICE_KEY_PART, modulus);
    return refusal != 0 ? refusal
           : old_key    ? ask_signed(old_key, SERVICE_ENROL, request, sizeof request)
                        : ask(SERVICE_ENROL, request, sizeof request);
}
