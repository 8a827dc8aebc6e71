#include "boostedd/packs/state_file.h"
#include "check.h"
#include "lib/support/log.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LONGEST_BYTES 344

static const struct boosted_pack_design design = {BOOSTED_LI_ION, 13, 4002, 15};
static char folder[] = "/tmp/state_file_XXXXXX";

static int enter_folder(void **unused __attribute__((unused)))
{
    log_set_level(BOOSTED_LOG_ERROR);
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_folder(void **unused __attribute__((unused)))
{
    unlink("a.pack");
    return rmdir(folder);
}

static size_t save(const struct bms_saved_state *state, uint8_t bytes[LONGEST_BYTES])
{
    struct error error;

    assert_true(state_file_save("a.pack", &design, state, &error));
    FILE *file = fopen("a.pack", "rb");
    assert_non_null(file);
    const size_t size = fread(bytes, 1, LONGEST_BYTES, file);
    fclose(file);
    return size;
}

/* False if it was set aside. */
static bool load(const uint8_t *bytes, size_t size, struct bms_saved_state *state)
{
    FILE *file = fopen("a.pack", "r+b");

    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    fclose(file);
    const bool loaded = state_file_load("a.pack", &design, state, "test") == STATE_FILE_LOADED;
    assert_int_equal(rename("a.pack.bad1", "a.pack") != 0, loaded);
    return loaded;
}

static struct bms_saved_state state_with(uint32_t latched, unsigned events)
{
    struct bms_saved_state state = {3500, 5000, 9700, .latched = latched};

    for (unsigned i = 0; i < events; i++) {
        boosted_fault_ring_add(&state.ring, &(struct boosted_fault_event){
                                                1700000000 + i, (uint8_t)(i % FAULT_COUNT), 3, -5});
    }
    return state;
}

static void assert_same(const struct bms_saved_state *a, const struct bms_saved_state *b)
{
    assert_true(a->latched == b->latched && a->capacity_mah == b->capacity_mah &&
                a->soc_centi_percent == b->soc_centi_percent &&
                a->full_centi_percent == b->full_centi_percent && a->ring.total == b->ring.total);
    for (uint32_t i = 0; i < a->ring.total; i++) {
        const struct boosted_fault_event *x = &a->ring.events[i], *y = &b->ring.events[i];

        assert_true(x->time_s == y->time_s && x->fault == y->fault && x->where == y->where &&
                    x->value == y->value);
    }
}

TEST(any_one_wrong_byte_is_repaired)
{
    static const uint8_t wrong_bits[] = {1, 2, 4, 8, 16, 32, 64, 128, 0x5A, 0xA5, 0xFF};

    for (unsigned events = 0; events <= BOOSTED_FAULT_RING_SIZE; events += 16) {
        const struct bms_saved_state state = state_with(FAULT_BIT(FAULT_DEAD_CELL), events);
        struct bms_saved_state loaded;
        uint8_t bytes[LONGEST_BYTES];
        const size_t size = save(&state, bytes);

        assert_int_equal(size, 24 + 10 * events);
        for (size_t at = 0; at < size; at++) {
            for (size_t i = 0; i < sizeof wrong_bits; i++) {
                bytes[at] ^= wrong_bits[i];
                assert_true(load(bytes, size, &loaded));
                assert_same(&loaded, &state);
                bytes[at] ^= wrong_bits[i];
            }
        }
    }
}

TEST(two_wrong_bytes_set_it_aside)
{
    struct bms_saved_state state = state_with(FAULT_BIT(FAULT_DEAD_CELL), BOOSTED_FAULT_RING_SIZE);
    uint8_t bytes[LONGEST_BYTES], damaged[LONGEST_BYTES];
    uint64_t seed = 1;

    save(&state, bytes);
    for (size_t at = 0; at < LONGEST_BYTES; at++) {
        const size_t other = (at + 1 + random_next(&seed) % (LONGEST_BYTES - 1)) % LONGEST_BYTES;

        memcpy(damaged, bytes, sizeof bytes);
        damaged[at] ^= (uint8_t)(1 + random_next(&seed) % 255);
        damaged[other] ^= (uint8_t)(1 + random_next(&seed) % 255);
        assert_false(load(damaged, sizeof damaged, &state));
    }
}

TEST(every_fault_but_switch_may_be_latched)
{
    for (unsigned fault = 0; fault < 32; fault++) {
        const struct bms_saved_state state = state_with(FAULT_BIT(fault), FAULT_COUNT);
        struct bms_saved_state loaded;
        uint8_t bytes[LONGEST_BYTES];
        const bool may_latch = fault < FAULT_COUNT && fault != FAULT_SWITCH;

        assert_int_equal(load(bytes, save(&state, bytes), &loaded), may_latch);
        if (may_latch) {
            assert_same(&loaded, &state);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {CASE(any_one_wrong_byte_is_repaired),
                                       CASE(two_wrong_bytes_set_it_aside),
                                       CASE(every_fault_but_switch_may_be_latched)};

    return cmocka_run_group_tests(tests, enter_folder, remove_folder) > 0;
}
