/* Requests to the battery's service, on a bus or a serial port. */
#ifndef BOOSTEDCTL_FIRMWARE_CONNECTION_H
#define BOOSTEDCTL_FIRMWARE_CONNECTION_H

#include "boostedctl/firmware/owner_key.h"

struct connection;
struct session;

/** A @p name with a slash is a serial port. It waits @p timeout_ms for any one answer. */
struct connection *connection_open(const char *name, int32_t timeout_ms, struct error *error);
void connection_close(struct connection *connection);

/** Returns the previous timeout. */
int32_t connection_set_timeout(struct connection *connection, int32_t timeout_ms);

/**
 * Retries while the battery is busy or silent, so the request must be safe to repeat. True if the
 * battery answered or accepted it. Otherwise @p error has the cause and the cure, and
 * connection_refusal() gives the reason.
 */
bool connection_ask(struct connection *connection, const struct service_message *request,
                    struct service_message *reply, struct error *error);

/** The same, but the reply must be the command's own answer, with at least @p min_bytes. */
bool connection_read(struct connection *connection, const struct service_message *request,
                     uint8_t min_bytes, struct service_message *reply, struct error *error);

/** Fetches a challenge and sends a signature first. The command takes effect at most once. */
bool connection_ask_signed(struct connection *connection, struct owner_key *key,
                           const struct service_message *request, struct service_message *reply,
                           struct error *error);

/** Sends a signature or a modulus, with SERVICE_SIGNATURE_PART or SERVICE_KEY_PART. */
bool connection_send_parts(struct connection *connection, uint8_t command,
                           const uint8_t bytes[SERVICE_KEY_BYTES], struct error *error);

/** Why the last request was refused; REFUSAL_NONE if it was not, as when nothing answered. */
uint8_t connection_refusal(const struct connection *connection);

/** False, with an error, if SIGINT or SIGTERM has come. */
bool connection_pause(struct connection *connection, int32_t pause_ms, struct error *error);
bool connection_is_interrupted(const struct connection *connection);
struct session *connection_session(struct connection *connection);

#endif
