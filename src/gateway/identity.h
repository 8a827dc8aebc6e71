/* What a battery is called, and whether two buses hear the same one. */
#ifndef GATEWAY_IDENTITY_H
#define GATEWAY_IDENTITY_H

#include <jansson.h>
#include <stdbool.h>

#define BATTERY_ID_SIZE 65
#define BATTERY_ID_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

/** Whether @p text could be a battery's id. */
bool is_battery_id(const char *text);

/** False unless @p serial is hex digits. */
bool id_of_serial(char id[BATTERY_ID_SIZE], const char *serial);

/** For a battery that has not told its serial number. */
void id_of_place(char id[BATTERY_ID_SIZE], const char *gateway, const char *bus);

/** For a battery whose serial number another has too. */
void id_of_twin(char id[BATTERY_ID_SIZE], const char *serial_id, const char *gateway,
                const char *bus);

/** Whether the readings differ by more than those of one pack that is heard through a bridge. */
bool are_two_packs(json_t *one, json_t *other);

#endif
