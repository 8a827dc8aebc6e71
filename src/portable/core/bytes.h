/*
 * Whole numbers in byte strings, at any alignment. A size is in bytes: up to 4, or up to 8 for the
 * functions whose names end in 64. Those are apart because they are slow on the dsPIC.
 */
#ifndef PORTABLE_CORE_BYTES_H
#define PORTABLE_CORE_BYTES_H

#include <stddef.h>
#include <stdint.h>

static inline uint32_t load_le(const void *bytes, size_t size)
{
    uint32_t value = 0;

    while (size-- > 0) {
        value = value << 8 | ((const uint8_t *)bytes)[size];
    }
    return value;
}

static inline uint32_t load_be(const void *bytes, size_t size)
{
    uint32_t value = 0;

    for (size_t i = 0; i < size; i++) {
        value = value << 8 | ((const uint8_t *)bytes)[i];
    }
    return value;
}

static inline uint64_t load_le64(const void *bytes, size_t size)
{
    const size_t low = size < 4 ? size : 4;

    return (uint64_t)load_le((const uint8_t *)bytes + low, size - low) << 32 | load_le(bytes, low);
}

static inline uint64_t load_be64(const void *bytes, size_t size)
{
    const size_t high = size > 4 ? size - 4 : 0;

    return (uint64_t)load_be(bytes, high) << 32 |
           load_be((const uint8_t *)bytes + high, size - high);
}

/** Each store returns where the number ends. */
static inline void *store_le(void *bytes, uint32_t value, size_t size)
{
    for (size_t i = 0; i < size; i++, value >>= 8) {
        ((uint8_t *)bytes)[i] = (uint8_t)value;
    }
    return (uint8_t *)bytes + size;
}

static inline void *store_be(void *bytes, uint32_t value, size_t size)
{
    for (size_t i = size; i-- > 0; value >>= 8) {
        ((uint8_t *)bytes)[i] = (uint8_t)value;
    }
    return (uint8_t *)bytes + size;
}

static inline void *store_le64(void *bytes, uint64_t value, size_t size)
{
    const size_t low = size < 4 ? size : 4;

    return store_le(store_le(bytes, (uint32_t)value, low), (uint32_t)(value >> 32), size - low);
}

/** For reading fields in turn: load_be(), after which @p at points past the number. */
static inline uint32_t take_be(const uint8_t **at, size_t size)
{
    *at += size;
    return load_be(*at - size, size);
}

#endif
