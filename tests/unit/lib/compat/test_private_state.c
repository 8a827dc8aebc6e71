#include "check.h"
#include "lib/compat/private_state.h"

#include <malloc.h>
#include <string.h>

#define ROOM 40

struct released {
    uint8_t members[ROOM];
};

struct state {
    uint8_t bytes[600];
};

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): ASan's own name */
__attribute__((weak)) size_t __sanitizer_get_current_allocated_bytes(void);

static size_t heap_bytes(void)
{
    return __sanitizer_get_current_allocated_bytes ? __sanitizer_get_current_allocated_bytes()
                                                   : mallinfo2().uordblks;
}

static struct state too_large(uint8_t fill)
{
    struct state state;

    memset(&state, fill | 1, sizeof state);
    return state;
}

static void store(struct released *released, struct state state)
{
    private_state_store(released->members, ROOM, &state, sizeof state);
}

static bool holds(const struct released *released, struct state expected)
{
    struct state state = too_large(0xEE);
    const bool loaded = private_state_load(released->members, ROOM, &state, sizeof state);

    if (!loaded) {
        assert_memory_equal(&state, &(struct state){0}, sizeof state);
    }
    return loaded && memcmp(&state, &expected, sizeof state) == 0;
}

TEST(any_state_comes_back_and_a_small_one_needs_no_heap)
{
    uint64_t seed = 20;

    for (int round = 0; round < 5000; round++) {
        const unsigned filled = random_next(&seed) % 30;
        const size_t before = heap_bytes();
        struct released released;
        struct state state = {0};

        for (unsigned i = 0; i < filled; i++) {
            state.bytes[random_next(&seed) % (round % 2 ? 30 : sizeof state)] =
                (uint8_t)random_next(&seed);
        }
        store(&released, state);
        assert_true(holds(&released, state));
        assert_true(filled > 8 || heap_bytes() == before);
    }
}

TEST(a_copy_of_a_state_on_the_heap_goes_its_own_way)
{
    struct released original;

    store(&original, too_large(1));
    struct released copy = original;
    const struct released late_copy = original;

    assert_true(holds(&copy, too_large(1)));
    store(&copy, too_large(3));
    assert_true(holds(&original, too_large(1)));
    store(&original, too_large(5));
    assert_true(holds(&copy, too_large(3)) && holds(&original, too_large(5)));
    assert_false(holds(&late_copy, too_large(1)) || holds(&late_copy, too_large(5)));
}

TEST(starting_again_takes_no_more_memory)
{
    struct released released;

    store(&released, too_large(1));
    const size_t before = heap_bytes();
    for (int round = 0; round < 3000; round++) {
        memset(&released, 0, sizeof released);
        assert_false(holds(&released, too_large(1)));
        store(&released, too_large(1));
    }
    assert_int_equal(heap_bytes(), before);
}

TEST(structs_that_are_dropped_take_bounded_memory_and_spare_one_in_use)
{
    static struct released dropped[4 * PRIVATE_STATE_MAX_ON_HEAP];
    const size_t before = heap_bytes();
    struct released in_use;

    store(&in_use, too_large(7));
    for (size_t i = 0; i < sizeof dropped / sizeof *dropped; i++) {
        store(&dropped[i], too_large(1));
        if (i % 500 == 0) {
            assert_true(holds(&in_use, too_large(7)));
            store(&in_use, too_large(7));
        }
    }
    assert_in_range(heap_bytes() - before, sizeof(struct state),
                    PRIVATE_STATE_MAX_ON_HEAP * (sizeof(struct state) + 32));
}

TEST(members_full_of_rubbish_are_never_read_past)
{
    uint64_t seed = 21;

    for (int round = 0; round < 20000; round++) {
        struct released released;

        store(&released, (struct state){{1, 2, 3}});
        for (int i = 0; i < 4; i++) {
            released.members[1 + random_next(&seed) % 10] = (uint8_t)random_next(&seed);
        }
        assert_false(holds(&released, too_large(1)));
    }
}

RUN_TESTS(CASE(any_state_comes_back_and_a_small_one_needs_no_heap),
          CASE(a_copy_of_a_state_on_the_heap_goes_its_own_way),
          CASE(starting_again_takes_no_more_memory),
          CASE(structs_that_are_dropped_take_bounded_memory_and_spare_one_in_use),
          CASE(members_full_of_rubbish_are_never_read_past))
