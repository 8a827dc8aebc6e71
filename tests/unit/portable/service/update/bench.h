/* A model of the flash with a first image and an owner, and that owner's side of an update. */
#ifndef TESTS_UPDATE_BENCH_H
#define TESTS_UPDATE_BENCH_H

#include "check.h"
#include "firmware/boot/boot.h"
#include "portable/service/storage/store.h"
#include "portable/service/update/update.h"
#include "sim/flash.h"

#define SMALL_IMAGE_BYTES (FLASH_PAGE_BYTES + 600U)

/* OpenSSL makes their keys, and their signatures. */
enum person {
    OWNER,
    STRANGER
};

struct signed_image {
    uint32_t size_bytes;
    uint8_t digest[SHA256_BYTES];
    uint8_t bytes[IMAGE_MAX_BYTES + IMAGE_SIGNATURE_BYTES];
};

struct bench {
    struct sim_flash flashes;
    struct store store;
    struct update update;
    uint32_t now_ms;
    uint32_t longest_unfed_us;
    uint8_t memory[SIM_PROGRAM_BYTES];
};

extern struct bench bench;

/** Its version is 1.@p minor.0. It is mostly blank, so that it takes few writes. */
void image_make(struct signed_image *image, uint8_t minor, uint32_t size_bytes);
void image_sign(struct signed_image *image, enum person person);

/** Powered up, with @p first as a programmer left it. */
void bench_make(const struct signed_image *first);
void bench_enrol(enum person person);
void bench_corrupt(uint16_t page, uint32_t at);
bool bench_runs(const struct signed_image *image);

/** Runs the bootloader and starts the application. False if there was no image to start. */
bool bench_start(enum boot_cause cause);
void bench_wait(uint32_t ms, bool at_rest);

/* Each returns the refusal. All but the first ask again while it is busy. */
uint8_t bench_ask_once(const struct service_message *request);
uint8_t bench_ask(const struct service_message *request);
uint8_t bench_send_packets(const struct signed_image *image);
uint8_t bench_stage(const struct signed_image *image);

struct service_message begin_request(const struct signed_image *image);
struct service_message packet_request(const struct signed_image *image, uint32_t at, uint8_t len);

#endif
