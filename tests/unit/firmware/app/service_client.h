/* A client of the firmware's service on the simulated board's UART. OpenSSL signs for it. */
#ifndef TESTS_SERVICE_CLIENT_H
#define TESTS_SERVICE_CLIENT_H

#include "rig.h"
#include "sim/board.h"

#include <openssl/evp.h>

extern struct node *battery;
extern struct node *esc;
extern struct sim_firmware_config *config;
extern struct sim_board *board;
extern struct sim_flash *flash;
extern struct service_message reply; /* the latest */

/** A board with blank flash, switched on and at rest, opposite an ESC. */
void start_new_battery(void);

/** Removes all power at once, and then presses the button. The flash and the cells stay. */
void cut_power(void);

/** Waits until the count has ended. */
void press(unsigned count);
void act(enum sim_activity activity, unsigned duration_ms);

/* Each of these returns the refusal, or 0. */
unsigned ask(uint8_t command, const void *data, size_t len);
unsigned ask_signed(EVP_PKEY *key, uint8_t command, const void *data, size_t len);

/** Leaves it waiting for the press. @p old_key may be NULL. */
unsigned offer_key(EVP_PKEY *key, EVP_PKEY *old_key);

/** Fetches a challenge, and sends the signature for this request but not the request. */
void sign(EVP_PKEY *key, uint8_t command, const void *data, size_t len);
void send_signature_again(void);
void type_bytes(const uint8_t *bytes, size_t len);

#endif
