/*
 * With R = 2^2048, doubling the signature s 2048 times gives sR. Sixteen Montgomery squarings make
 * that s^65536 R, and a Montgomery product with s itself leaves s^65537. So nothing is divided.
 */
#include "rsa.h"

#include "portable/core/bytes.h"

#include <string.h>

#define DOUBLINGS 2048U
#define SQUARINGS 16U
#define ROWS ((SQUARINGS + 1) * RSA_LIMBS)
#define DOUBLINGS_PER_STEP 8U
#define ROWS_PER_STEP 4U

/* What ends the padding: a zero, and the DER that says "a SHA-256 digest follows". */
static const uint8_t digest_info[] = {0x00, 0x30, 0x31, 0x30, 0x0D, 0x06, 0x09, 0x60, 0x86, 0x48,
                                      0x01, 0x65, 0x03, 0x04, 0x02, 0x01, 0x05, 0x00, 0x04, 0x20};

#define DIGEST_AT (RSA_BYTES - SHA256_BYTES)
#define DIGEST_INFO_AT (DIGEST_AT - sizeof digest_info)

static void load(uint16_t *number, const uint8_t *bytes)
{
    for (unsigned i = RSA_LIMBS; i-- > 0; bytes += 2) {
        number[i] = (uint16_t)load_be(bytes, 2);
    }
}

static bool is_below(const uint16_t *number, const uint16_t *limit)
{
    for (unsigned i = RSA_LIMBS; i-- > 0;) {
        if (number[i] != limit[i]) {
            return number[i] < limit[i];
        }
    }
    return false;
}

/* For a number below twice the modulus, whose 2049th bit is @p overflow. */
static void reduce(uint16_t *number, uint16_t overflow, const uint16_t *modulus)
{
    uint16_t borrow = 0;

    if (overflow == 0 && is_below(number, modulus)) {
        return;
    }
    for (unsigned i = 0; i < RSA_LIMBS; i++) {
        const uint32_t difference = (uint32_t)number[i] - modulus[i] - borrow;

        number[i] = (uint16_t)difference;
        borrow = (uint16_t)(difference >> 16) & 1U;
    }
}

static void double_power(struct rsa_check *check)
{
    uint16_t carry = 0;

    for (unsigned i = 0; i < RSA_LIMBS; i++) {
        const uint16_t limb = check->power[i];

        check->power[i] = (uint16_t)((unsigned)limb << 1 | carry);
        carry = limb >> 15;
    }
    reduce(check->power, carry, check->modulus);
}

/* Adds @p number times @p factor to @p sum, and returns the limb that is carried out. */
static uint16_t add_multiple(uint16_t *sum, const uint16_t *number, uint16_t factor)
{
    const uint16_t *const end = number + RSA_LIMBS;
    uint16_t carry = 0;

    while (number != end) {
        const uint32_t column = (uint32_t)*number++ * factor + *sum + carry;

        *sum++ = (uint16_t)column;
        carry = (uint16_t)(column >> 16);
    }
    return carry;
}

/* Adds one limb's row of a Montgomery product. The sum stays below twice the modulus. */
static void add_row(struct rsa_check *check)
{
    const uint16_t *factors = check->rows < SQUARINGS * RSA_LIMBS ? check->power : check->signature;
    uint16_t *sum = check->sum;
    uint32_t top = sum[RSA_LIMBS];

    top += add_multiple(sum, check->power, factors[check->rows % RSA_LIMBS]);
    top += add_multiple(sum, check->modulus, (uint16_t)((unsigned)sum[0] * check->negated_inverse));
    memmove(sum, sum + 1, (RSA_LIMBS - 1) * sizeof *sum);
    sum[RSA_LIMBS - 1] = (uint16_t)top;
    sum[RSA_LIMBS] = (uint16_t)(top >> 16);

    if (++check->rows % RSA_LIMBS == 0) {
        reduce(sum, sum[RSA_LIMBS], check->modulus);
        memcpy(check->power, sum, sizeof check->power);
        memset(sum, 0, sizeof check->sum);
    }
}

static uint8_t expected_byte(const struct rsa_check *check, unsigned at)
{
    if (at >= DIGEST_AT) {
        return check->digest[at - DIGEST_AT];
    }
    if (at >= DIGEST_INFO_AT) {
        return digest_info[at - DIGEST_INFO_AT];
    }
    return at < 2 ? (uint8_t)at : 0xFF; /* 00 01 FF FF ... */
}

/* The block is compared whole and never parsed, which leaves a forger no byte to choose. */
static bool encoding_matches(const struct rsa_check *check)
{
    for (unsigned at = 0; at < RSA_BYTES; at += 2) {
        const unsigned expected =
            (unsigned)expected_byte(check, at) << 8 | expected_byte(check, at + 1);

        if (check->power[RSA_LIMBS - 1 - at / 2] != expected) {
            return false;
        }
    }
    return true;
}

/*
 * An odd number is its own inverse modulo 8, and each Newton step doubles the number of right bits.
 */
static uint16_t negated_inverse_of(unsigned odd)
{
    unsigned inverse = odd;

    for (unsigned bits = 3; bits < 16; bits *= 2) {
        inverse *= 2U - odd * inverse;
    }
    return (uint16_t)(0U - inverse);
}

bool rsa_modulus_is_usable(const uint8_t modulus[RSA_BYTES])
{
    return (modulus[0] & 0x80U) != 0 && (modulus[RSA_BYTES - 1] & 1U) != 0;
}

void rsa_check_start(struct rsa_check *check, const uint8_t modulus[RSA_BYTES],
                     const uint8_t signature[RSA_BYTES], const uint8_t digest[SHA256_BYTES])
{
    memset(check, 0, sizeof *check);
    load(check->modulus, modulus);
    load(check->signature, signature);
    memcpy(check->power, check->signature, sizeof check->power);
    memcpy(check->digest, digest, SHA256_BYTES);
    check->negated_inverse = negated_inverse_of(check->modulus[0]);
    check->result = rsa_modulus_is_usable(modulus) && is_below(check->signature, check->modulus)
                        ? RSA_WORKING
                        : RSA_BAD;
}

enum rsa_result rsa_check_step(struct rsa_check *check)
{
    if (check->result != RSA_WORKING) {
        return check->result;
    }
    if (check->doublings < DOUBLINGS) {
        for (unsigned i = 0; i < DOUBLINGS_PER_STEP; i++) {
            double_power(check);
        }
        check->doublings += DOUBLINGS_PER_STEP;
        return RSA_WORKING;
    }
    for (unsigned i = 0; i < ROWS_PER_STEP; i++) {
        add_row(check);
    }
    if (check->rows == ROWS) {
        check->result = encoding_matches(check) ? RSA_GOOD : RSA_BAD;
    }
    return check->result;
}
