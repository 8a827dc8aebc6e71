/* The state of the search for a charger. Its functions are in internal.h. */
#ifndef PORTABLE_BMS_GUARD_CHARGER_DETECTION_H
#define PORTABLE_BMS_GUARD_CHARGER_DETECTION_H

#include <stdbool.h>
#include <stdint.h>

/* A current that has been smooth for this long is surely a charger's. */
#define CHARGER_CERTAIN_MS 210000UL

struct charger_detector {
    bool inferred;  /* from the current alone */
    bool ruled_out; /* the present current did not rise from rest */
    int32_t mean_ma;
    int32_t known_ma; /* what the charger gave when it was last seen */
    uint32_t smooth_ms;
    uint16_t idle_ms;
    uint16_t grace_ms;     /* for this much longer, a touch of the throttle rules nothing out */
    uint16_t retest_ms;    /* for this much longer, known_ma is recognised at once */
    uint16_t overruled_ms; /* for this much longer, the host's input is not believed */
};

#endif
