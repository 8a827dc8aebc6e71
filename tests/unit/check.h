/* cmocka, and frames written as cansend takes them. */
#ifndef TESTS_CHECK_H
#define TESTS_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "boosted/frame.h"

#include <cmocka.h>

#define TEST(name) static void name(void **unused __attribute__((unused)))
#define RUN_TESTS(...)                                        \
    int main(void)                                            \
    {                                                         \
        const struct CMUnitTest tests[] = {__VA_ARGS__};      \
        return cmocka_run_group_tests(tests, NULL, NULL) > 0; \
    }
#define CASE cmocka_unit_test

/** Reads hex digits, passing over spaces. Returns the number of bytes. */
size_t bytes_from_hex(const char *hex, uint8_t *bytes);

/** A classic data frame from "123#DEADBEEF" or "10334450#00". */
struct boosted_frame frame_from(const char *text);

/** @p length bytes as capital hex, in a buffer that the next call reuses. */
const char *hex_of(const uint8_t *bytes, size_t length);

/** A seeded generator; @p state is the seed at first, and must not be 0. */
uint32_t random_next(uint64_t *state);

/** Any valid frame: standard, extended, remote or FD. */
struct boosted_frame random_frame(uint64_t *state);

#endif
