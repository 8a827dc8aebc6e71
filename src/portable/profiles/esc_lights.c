/* The ESC's side of the accessory bus. It stays silent until a light registers. */
#include "esc.h"
#include "portable/core/bytes.h"

#define HEADLIGHT_BRIGHTNESS 255U
#define TAIL_LIGHT_BRIGHTNESS 51U
#define BRAKE_LIGHT_BRIGHTNESS 100U
#define UNKNOWN_AT 4U
#define UNKNOWN_VALUE 0x07A8U /* as captured, in the command that comes before on and off */

static void command(struct boosted_esc *esc, uint8_t address, enum boosted_light_action action,
                    uint8_t brightness)
{
    struct boosted_message message;

    boosted_message_init(&message, BOOSTED_LIGHT_COMMAND);
    boosted_message_set(&message, BOOSTED_LIGHT_COMMAND_ADDRESS, address);
    boosted_message_set(&message, BOOSTED_LIGHT_COMMAND_ACTION, action);
    boosted_message_set(&message, BOOSTED_LIGHT_COMMAND_BRIGHTNESS, brightness);
    if (action == BOOSTED_LIGHT_STOP_BLINKING || action == BOOSTED_LIGHT_BEFORE_OFF) {
        store_le(&message.data[UNKNOWN_AT], UNKNOWN_VALUE, 2);
    }
    boosted_send(&esc->sender, &message);
}

static void switch_light(struct boosted_esc *esc, uint8_t address, uint8_t lighting)
{
    const uint8_t brightness = esc->lights.kind[address] == BOOSTED_HEADLIGHT ? HEADLIGHT_BRIGHTNESS
                               : lighting == BOOSTED_LIGHTS_BRAKE ? BRAKE_LIGHT_BRIGHTNESS
                                                                  : TAIL_LIGHT_BRIGHTNESS;

    if (lighting == BOOSTED_LIGHTS_OFF) {
        command(esc, address, BOOSTED_LIGHT_BEFORE_OFF, 0);
        command(esc, address, BOOSTED_LIGHT_OFF, 0);
        return;
    }
    command(esc, address, BOOSTED_LIGHT_STOP_BLINKING, 0);
    command(esc, address, BOOSTED_LIGHT_ON, brightness);
    if (lighting == BOOSTED_LIGHTS_BLINK) {
        command(esc, address, BOOSTED_LIGHT_BLINK, 0);
    }
}

void boosted_esc_register_light(struct boosted_esc *esc, const struct boosted_message *message,
                                uint32_t now_ms)
{
    struct boosted_esc_lights *lights = &esc->lights;
    const uint8_t kind = (uint8_t)boosted_message_get(message, BOOSTED_ACCESSORY_REGISTRATION_KIND);
    const uint16_t serial =
        (uint16_t)boosted_message_get(message, BOOSTED_ACCESSORY_REGISTRATION_SERIAL);
    uint8_t address = 0;

    while (address < lights->count &&
           (lights->serial[address] != serial || lights->kind[address] != kind)) {
        address++;
    }
    if (address == BOOSTED_ESC_LIGHTS || esc->sender.early) {
        return;
    }
    if (address == lights->count) {
        lights->serial[address] = serial;
        lights->kind[address] = kind;
        lights->count++;
        esc->host->log(esc->host->context, BOOSTED_LOG_INFO,
                       kind == BOOSTED_HEADLIGHT ? "a headlight has registered"
                                                 : "a tail light has registered");
    }
    if (!lights->heartbeat.armed) {
        boosted_timer_start(&lights->heartbeat, now_ms, 0);
    }
    switch_light(esc, address, lights->lighting);
}

void boosted_esc_run_lights(struct boosted_esc *esc, uint32_t now_ms)
{
    struct boosted_esc_lights *lights = &esc->lights;
    const uint16_t period_ms = boosted_layouts[BOOSTED_ACCESSORY_HEARTBEAT].period_ms;

    if (boosted_timer_ticked(&lights->heartbeat, now_ms, period_ms)) {
        uint8_t bytes[6] = {0xFF, 0x06};

        store_le(&bytes[2], ++lights->heartbeats * period_ms, 4);
        boosted_send_bytes(&esc->sender, BOOSTED_ACCESSORY_HEARTBEAT, bytes, sizeof bytes);
    }
    if (lights->lighting != esc->config->lights) {
        for (uint8_t address = 0; address < lights->count; address++) {
            switch_light(esc, address, esc->config->lights);
        }
        lights->lighting = esc->config->lights;
    }
}
