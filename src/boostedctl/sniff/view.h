/* sniff's screen, and its keys. */
#ifndef BOOSTEDCTL_SNIFF_VIEW_H
#define BOOSTEDCTL_SNIFF_VIEW_H

#include "boostedctl/sniff/model.h"

/** Set the first four, and zero the rest. */
struct sniff_view {
    struct sniff_model *live;
    struct sniff_model *frozen; /* room for the copy that is shown during a pause */
    const char *bus;
    const char *bus_state;
    bool paused;
    bool in_bits;
    bool without_values;
    bool shows_help;
    int scrolled_lines;
    /* A row's height never shrinks, or the rows below it would jump as its values change. */
    int heights[SNIFF_MAX_ROWS];
};

/** Takes what getch() gave. False means quit. */
bool sniff_press(struct sniff_view *view, int key);

void sniff_draw(struct sniff_view *view);

#endif
