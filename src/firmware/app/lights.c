#include "lights.h"

#include <string.h>

#define BRIGHT 255U
#define SEGMENT_PERCENT 20U
#define FILL_MS 2000UL
#define FADE_MS 2000U
#define VIEW_MS 6000U /* on the charger, the bar shows the charge and the cell spread in turn */
#define FIRST_BLINK_MS 1000U
#define BLINK_MS 500U
#define SEGMENT_MV 100U
#define BLINK_MV 10U

static void draw_bar(uint8_t *bar, unsigned percent)
{
    for (unsigned segment = 0; segment < LIGHT_SEGMENTS; segment++) {
        const unsigned share = percent < SEGMENT_PERCENT ? percent : SEGMENT_PERCENT;

        bar[segment] = (uint8_t)(share * BRIGHT / SEGMENT_PERCENT);
        percent -= share;
    }
}

static void fade_top_segment(uint8_t *bar, uint8_t percent, uint16_t time_ms)
{
    const unsigned top = percent < 100 ? percent / SEGMENT_PERCENT : LIGHT_SEGMENTS - 1U;
    const uint32_t phase_ms = time_ms % FADE_MS;
    const uint32_t rise_ms = phase_ms < FADE_MS / 2 ? phase_ms : FADE_MS - phase_ms;

    bar[top] = (uint8_t)(rise_ms * BRIGHT / (FADE_MS / 2));
}

static void draw_spread(uint8_t *bar, uint16_t spread_mv, uint16_t time_ms)
{
    const unsigned lit = spread_mv / SEGMENT_MV;
    const unsigned blinks = spread_mv % SEGMENT_MV / BLINK_MV;

    for (unsigned segment = 0; segment < LIGHT_SEGMENTS; segment++) {
        bar[segment] = segment < lit ? BRIGHT : 0;
    }
    if (lit < LIGHT_SEGMENTS && time_ms >= FIRST_BLINK_MS &&
        time_ms < FIRST_BLINK_MS + blinks * BLINK_MS && time_ms % BLINK_MS < BLINK_MS / 2) {
        bar[lit] = BRIGHT;
    }
}

void lights_draw(const struct light_state *state, uint8_t brightness[LIGHT_COUNT])
{
    static const uint8_t colours[][3] = {
        [PATTERN_NORMAL] = {255, 255, 255}, [PATTERN_CHARGING] = {0, 0, 255},
        [PATTERN_FULL] = {0, 255, 0},       [PATTERN_LIMP] = {255, 110, 0},
        [PATTERN_FAULT] = {255, 0, 0},      [PATTERN_ENROLLING] = {160, 0, 255},
    };
    const uint16_t time_ms = (uint16_t)(state->age_ms % (2 * VIEW_MS));

    memcpy(&brightness[LIGHT_RED], colours[state->pattern], sizeof colours[0]);
    if (state->presses > 0) {
        draw_bar(brightness, ((state->presses - 1U) % LIGHT_SEGMENTS + 1U) * SEGMENT_PERCENT);
    } else if (state->pattern == PATTERN_DARK) {
        draw_bar(brightness, state->draining ? SEGMENT_PERCENT : 0);
    } else if (state->starting) {
        draw_bar(brightness,
                 state->age_ms < FILL_MS ? (unsigned)(state->age_ms * 100 / FILL_MS) : 100);
    } else if (state->on_charger && time_ms >= VIEW_MS) {
        draw_spread(brightness, state->spread_mv, (uint16_t)(time_ms - VIEW_MS));
    } else {
        draw_bar(brightness, state->soc_percent);
        if (state->pattern == PATTERN_CHARGING) {
            fade_top_segment(brightness, state->soc_percent, time_ms);
        }
    }
}
