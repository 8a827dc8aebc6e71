/* What can be learnt about this machine's CAN and Wi-Fi without sending or changing anything. */
#ifndef BOOSTEDCTL_DOCTOR_FACTS_H
#define BOOSTEDCTL_DOCTOR_FACTS_H

#include "lib/bus/link_state.h"

#define FACTS_MAX_LINKS 16
#define FACTS_LISTEN_MS 1200

struct bus_facts {
    char name[16];
    struct link link;
    uint32_t spi_hz; /* 0 if unknown */
    uint32_t frames; /* from other nodes, while we listened */
    uint32_t error_frames;
    bool unacknowledged; /* as an error frame or the daemon reports */
};

struct wifi_facts {
    char name[16];
    bool power_save;
};

struct facts {
    bool has_can;
    bool privileged;
    bool is_raspberry_pi;
    char overlay[128];       /* the MCP251x line of config.txt, or empty */
    const char *missing_bus; /* asked for and not there, or NULL */
    unsigned controller_count;
    struct bus_facts buses[FACTS_MAX_LINKS];
    size_t bus_count;
    struct wifi_facts wifi[FACTS_MAX_LINKS];
    size_t wifi_count;
};

/** Examines @p only_bus, or every bus if that is NULL, and listens for FACTS_LISTEN_MS. */
void gather_facts(const char *only_bus, struct facts *facts);

/** False unless the interface is a Wi-Fi client that reports the setting. */
bool read_power_save(unsigned link_index, bool *power_save);

#endif
