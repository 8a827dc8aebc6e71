#include "check.h"
#include "portable/service/crypto/crc32.h"

#define LEN CRC32_MAX_REPAIR_BYTES

TEST(gives_the_check_value_of_the_standard)
{
    assert_int_equal(crc32_add(0, (const uint8_t *)"123456789", 9), 0xCBF43926);
}

/*
 * A syndrome depends only on the wrong bits and on their distance from the end. So this covers all
 * contents and all shorter lengths, and since each error is found, no two have the same syndrome.
 */
TEST(finds_every_error_in_one_byte)
{
    uint8_t bytes[LEN] = {0};
    const uint32_t right = crc32_add(0, bytes, LEN);

    for (unsigned at = 0; at < LEN + 4; at++) {
        for (uint32_t bits = 1; bits <= 0xFF; bits++) {
            uint32_t syndrome;
            struct byte_error error;

            if (at < LEN) {
                bytes[at] = (uint8_t)bits;
                syndrome = crc32_add(0, bytes, LEN) ^ right;
                bytes[at] = 0;
            } else {
                syndrome = bits << 8 * (LEN + 3 - at);
            }
            assert_true(crc32_find_error(syndrome, LEN, &error));
            assert_true(error.at == at && error.bits == bits);
        }
    }
}

TEST(finds_no_error_outside_the_bytes_or_beyond_the_proven_length)
{
    static const uint8_t zeros[10], first_wrong[10] = {1};
    const uint32_t syndrome = crc32_add(0, zeros, 10) ^ crc32_add(0, first_wrong, 10);
    struct byte_error error;

    assert_true(crc32_find_error(syndrome, 10, &error));
    assert_false(crc32_find_error(syndrome, 9, &error));
    assert_false(crc32_find_error(syndrome, LEN + 1, &error));
    assert_false(crc32_find_error(0, 10, &error));
}

RUN_TESTS(CASE(gives_the_check_value_of_the_standard), CASE(finds_every_error_in_one_byte),
          CASE(finds_no_error_outside_the_bytes_or_beyond_the_proven_length))
