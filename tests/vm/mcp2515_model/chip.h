/* A model of an MCP2515 and the CAN bus around it. Any of these may sleep. */
#ifndef MCP2515_MODEL_CHIP_H
#define MCP2515_MODEL_CHIP_H

#include <linux/types.h>

#define CRYSTAL_HZ 16000000
#define FRAME_BYTES 13 /* SIDH, SIDL, EID8, EID0, DLC and the data, as in the chip's buffers */

/** @p irq is raised when the chip's interrupt pin becomes active. NULL without memory. */
struct chip *chip_new(int irq);
void chip_free(struct chip *chip);
void chip_reset(struct chip *chip);

/** Carries out one SPI instruction. @p out may be NULL. Returns 0 or a negative errno value. */
int chip_transfer(struct chip *chip, const u8 *in, u8 *out, unsigned length);

/** Takes one frame from another node. */
void chip_receive(struct chip *chip, const u8 frame[FRAME_BYTES]);

/** Gives the frames that have left since the last call, each after its time. One reader at once. */
ssize_t chip_read_wire(struct chip *chip, char __user *bytes, size_t size);

void chip_set_acknowledged(struct chip *chip, bool acknowledged);
void chip_set_error_count(struct chip *chip, unsigned count);
void chip_hold_bus_off(struct chip *chip, bool held);

/** How often the driver has taken the chip out of configuration mode. */
unsigned chip_starts(const struct chip *chip);

#endif
