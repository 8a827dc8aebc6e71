#include "boostedctl/doctor/facts.h"

#include "lib/bus/can_socket.h"
#include "lib/bus/link_setup.h"
#include "lib/support/append.h"
#include "portable/core/bytes.h"

#include <linux/can/error.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static size_t read_start(const char *path, void *bytes, size_t size)
{
    FILE *file = fopen(path, "rbe");
    const size_t length = file ? fread(bytes, 1, size, file) : 0;

    if (file) {
        fclose(file);
    }
    return length;
}

static void read_boot_settings(struct facts *facts)
{
    char model[64] = "";
    char line[256];
    FILE *file = fopen("/boot/firmware/config.txt", "re");

    read_start("/proc/device-tree/model", model, sizeof model - 1);
    facts->is_raspberry_pi = strstr(model, "Raspberry Pi") != NULL;
    file = file ? file : fopen("/boot/config.txt", "re");
    while (file && facts->overlay[0] == '\0' && fgets(line, sizeof line, file)) {
        if (strncmp(line, "dtoverlay=mcp251", strlen("dtoverlay=mcp251")) == 0) {
            append(facts->overlay, sizeof facts->overlay, "%.*s", (int)strcspn(line, " \t\r\n"),
                   line);
        }
    }
    if (file) {
        fclose(file);
    }
}

static void add_bus(struct facts *facts, const char *name, const struct link *link)
{
    struct bus_facts *bus = &facts->buses[facts->bus_count++];
    char path[96] = "";
    uint8_t hz[4];

    bus->link = *link;
    append(bus->name, sizeof bus->name, "%s", name);
    append(path, sizeof path, "/sys/class/net/%s/device/of_node/spi-max-frequency", name);
    bus->spi_hz = read_start(path, hz, sizeof hz) == sizeof hz ? load_be(hz, sizeof hz) : 0;
}

static void count_frames(struct bus_facts *bus, int fd)
{
    struct can_reception receptions[CAN_SOCKET_BATCH];
    const int count = can_socket_read(fd, receptions);

    for (int i = 0; i < count; i++) {
        const struct boosted_frame *frame = &receptions[i].frame;
        const bool is_error = frame->flags & BOOSTED_FRAME_ERROR;

        bus->error_frames += is_error;
        bus->frames += !is_error && (bus->link.is_virtual || !receptions[i].local);
        bus->unacknowledged |= is_error && (frame->id & CAN_ERR_ACK);
    }
}

static void listen_to_buses(struct facts *facts)
{
    const int64_t end_ns = monotonic_ns() + FACTS_LISTEN_MS * NS_PER_MS;
    struct pollfd sockets[FACTS_MAX_LINKS];
    struct error error;
    bool any = false;

    for (size_t i = 0; i < facts->bus_count; i++) {
        const struct link *link = &facts->buses[i].link;

        sockets[i] =
            (struct pollfd){link->up ? can_socket_open(link->index, false, &error) : -1, POLLIN};
        any |= sockets[i].fd >= 0;
    }
    while (any && monotonic_ns() < end_ns && poll(sockets, facts->bus_count, 50) >= 0) {
        for (size_t i = 0; i < facts->bus_count; i++) {
            if (sockets[i].revents) {
                count_frames(&facts->buses[i], sockets[i].fd);
            }
        }
    }
    for (size_t i = 0; i < facts->bus_count; i++) {
        if (sockets[i].fd >= 0) {
            close(sockets[i].fd);
        }
    }
}

void gather_facts(const char *only_bus, struct facts *facts)
{
    struct if_nameindex *interfaces = if_nameindex();
    struct error error;
    struct link link;

    *facts = (struct facts){can_socket_check_support(&error), may_change_links()};
    read_boot_settings(facts);
    for (struct if_nameindex *each = interfaces; each && each->if_name; each++) {
        struct wifi_facts *wifi = &facts->wifi[facts->wifi_count];

        if (link_query(each->if_name, &link, &error) && link.is_can) {
            facts->controller_count += link.has_controller;
            if (facts->bus_count < FACTS_MAX_LINKS &&
                (!only_bus || strcmp(only_bus, each->if_name) == 0)) {
                add_bus(facts, each->if_name, &link);
            }
        } else if (facts->wifi_count < FACTS_MAX_LINKS &&
                   read_power_save(each->if_index, &wifi->power_save)) {
            append(wifi->name, sizeof wifi->name, "%s", each->if_name);
            facts->wifi_count++;
        }
    }
    if (interfaces) {
        if_freenameindex(interfaces);
    }
    facts->missing_bus = facts->bus_count == 0 ? only_bus : NULL;
    listen_to_buses(facts);
}
