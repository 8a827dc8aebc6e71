/* The sender, over a stand-in for the connection that spoils packets and loses an answer. */
#include "boostedctl/firmware/refusal.h"
#include "boostedctl/firmware/update.h"
#include "portable/service/update/bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define STATE_IN_INFO_AT 46U

struct connection {
    uint8_t refusal;
    unsigned spoils_one_in;
    unsigned packets;
    bool loses_last_answer;
    bool image_confirms;
};

static struct signed_image first;
static struct signed_image second;
static struct error failure;

bool owner_key_sign(struct owner_key *key, const uint8_t *bytes, size_t size,
                    uint8_t signature[SERVICE_KEY_BYTES], struct error *error)
{
    (void)key;
    (void)error;
    assert_int_equal(size, second.size_bytes);
    assert_memory_equal(bytes, second.bytes, size);
    memcpy(signature, &second.bytes[size], SERVICE_KEY_BYTES);
    return true;
}

int32_t connection_set_timeout(struct connection *connection, int32_t timeout_ms)
{
    (void)connection;
    return timeout_ms;
}

uint8_t connection_refusal(const struct connection *connection)
{
    return connection->refusal;
}

bool connection_pause(struct connection *connection, int32_t pause_ms, struct error *error)
{
    (void)error;
    bench_wait((uint32_t)pause_ms, true);
    if (connection->image_confirms) {
        update_confirm(&bench.update);
    }
    return !update_wants_restart(&bench.update) || bench_start(BOOT_RESTARTED);
}

bool connection_ask(struct connection *connection, const struct service_message *request,
                    struct service_message *reply, struct error *error)
{
    struct service_message arrived = *request;

    if (request->command == SERVICE_INFO) {
        *reply = (struct service_message){.len = STATE_IN_INFO_AT};
        update_describe(&bench.update, reply);
        return true;
    }
    if (request->command == UPDATE_PACKET &&
        ++connection->packets % connection->spoils_one_in == 0) {
        arrived.data[7] ^= 4;
    }
    connection->refusal = bench_ask(&arrived);
    if (request->command == UPDATE_FINISH && connection->loses_last_answer) {
        assert_true(bench_start(BOOT_RESTARTED));
        connection->refusal = bench_ask(&arrived);
    }
    if (connection->refusal != REFUSAL_NONE) {
        explain_refusal(connection->refusal, (const uint8_t[2]){0}, error);
    }
    return connection->refusal == REFUSAL_NONE;
}

bool connection_ask_signed(struct connection *connection, struct owner_key *key,
                           const struct service_message *request, struct service_message *reply,
                           struct error *error)
{
    (void)key;
    return connection_ask(connection, request, reply, error);
}

static void write_record(FILE *file, uint32_t at)
{
    const uint8_t *bytes = &second.bytes[at];
    const unsigned offset = 0x5000 + at / 3 * 4;
    const unsigned sum = 4 + (offset >> 8) + offset + bytes[0] + bytes[1] + bytes[2];

    fprintf(file, ":04%04X00%s00%02X\n", offset, hex_of(bytes, 3), -sum & 0xFFU);
}

static bool update_over(struct connection connection, uint8_t board)
{
    char path[] = "/tmp/image-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");

    image_make(&first, 1, SMALL_IMAGE_BYTES);
    image_make(&second, 2, SMALL_IMAGE_BYTES);
    second.bytes[10] = board;
    bench_make(&first);
    fputs(":020000040001F9\n", file);
    for (uint32_t at = 0; at < second.size_bytes; at += 3) {
        write_record(file, at);
    }
    fputs(":00000001FF\n", file);
    assert_int_equal(fclose(file), 0);
    const bool kept = firmware_update(&connection, NULL, path, &failure);

    unlink(path);
    assert_true(bench_runs(kept ? &second : &first));
    return kept;
}

TEST(damaged_packets_and_a_lost_answer_do_not_stop_it)
{
    assert_true(update_over(
        (struct connection){.spoils_one_in = 2, .loses_last_answer = true, .image_confirms = true},
        1));
}

TEST(it_says_why_the_old_image_still_runs)
{
    assert_false(update_over((struct connection){.spoils_one_in = 1}, 1));
    assert_string_equal(failure.text, "packets keep arriving damaged; check the wiring");
    assert_false(update_over((struct connection){.spoils_one_in = 1000}, 1));
    assert_string_equal(
        failure.text,
        "version 1.2.0 did not prove healthy, so the battery fell back to version 1.1.0");
    assert_false(update_over((struct connection){.spoils_one_in = 1000}, 2));
    assert_string_equal(failure.text,
                        "the image is for another board: kind 2, where this battery is kind 1");
    assert_int_equal(bench.flashes.operations, 0);
}

RUN_TESTS(CASE(damaged_packets_and_a_lost_answer_do_not_stop_it),
          CASE(it_says_why_the_old_image_still_runs))
