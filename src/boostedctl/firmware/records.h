/* Telemetry and faults: from their bytes to JSON, and from that to text. */
#ifndef BOOSTEDCTL_FIRMWARE_RECORDS_H
#define BOOSTEDCTL_FIRMWARE_RECORDS_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#define FAULT_BYTES 10U

/* Each adds to @p record, or returns false if the bytes are too few. */
bool describe_telemetry(const uint8_t *bytes, size_t size, json_t *record);
bool describe_fault(const uint8_t *bytes, size_t size, json_t *record);

void print_telemetry_page(json_t *record);

/** Prints a telemetry record or a fault as one line. */
void print_record_line(json_t *record);

#endif
