/* What every kernel needs from the compiler, and nothing from a C library. */
#ifndef VBPEC_PORTABLE_H
#define VBPEC_PORTABLE_H

#include <stddef.h>
#include <stdint.h>

/* Planes are words in memory and bytes on the wire, with no swap between. */
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "vbpec needs a little-endian machine"
#endif

/* Hot loops are plain C across the rounds of a batch. Where it can, the compiler builds each
 * VECTORISED function once an instruction set, and the loader picks the best for this processor. */
#if !defined(VBPEC_PORTABLE) && defined(__x86_64__) && defined(__linux__) && defined(__GLIBC__) && \
    defined(__GNUC__) && !defined(__clang__)
#define HAS_BMI2 __builtin_cpu_supports("bmi2")
#if defined(VBPEC_ONE_TARGET) /* the one that -march names, which is quicker to build */
#define VECTORISED
#elif __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
#else
#define VECTORISED
#endif

/* Helpers of a VECTORISED function must be inlined to share its instruction set. */
#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define CACHE_ALIGNED __attribute__((aligned(64)))
#else
#define INLINE static __forceinline
#define UNROLLED
#define CACHE_ALIGNED __declspec(align(64))
#endif

/* Before a loop whose arrays do not overlap, where there are too many for the compiler to check. */
#if defined(__GNUC__) && !defined(__clang__)
#define INDEPENDENT _Pragma("GCC ivdep")
#else
#define INDEPENDENT
#endif

/* A word, and half of one, that may lie anywhere in an array of bytes. */
#if defined(__GNUC__)
typedef uint64_t loose_word __attribute__((aligned(1), may_alias));
typedef uint32_t loose_half __attribute__((aligned(1), may_alias));
#else
typedef uint64_t loose_word;
typedef uint32_t loose_half;
#endif

INLINE void bytes_copy(void *restrict to, const void *restrict from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
}

/* Up to eight bytes as one word. */
INLINE uint64_t bytes_word(const uint8_t *bytes, size_t available)
{
    uint64_t word = 0;
    if (available >= 8)
        bytes_copy(&word, bytes, 8);
    else
        for (size_t i = 0; i < available; i++)
            word |= (uint64_t)bytes[i] << (8 * i);
    return word;
}

/* The same time for every value, unlike the table that a C library may use. */
INLINE uint32_t bits_count(uint64_t x)
{
    x -= (x >> 1) & 0x5555555555555555u;
    x = (x & 0x3333333333333333u) + ((x >> 2) & 0x3333333333333333u);
    x = (x + (x >> 4)) & 0x0f0f0f0f0f0f0f0fu;
    return (uint32_t)((x * 0x0101010101010101u) >> 56);
}

/* The bits of `value` under `mask`, moved to the low end. The time depends on the mask alone. */
INLINE uint64_t bits_gather(uint64_t value, uint64_t mask)
{
    uint64_t packed = 0;
#ifdef HAS_BMI2
    if (HAS_BMI2) {
        __asm__ volatile("pext %2, %1, %0" : "=r"(packed) : "r"(value), "r"(mask));
        return packed;
    }
#endif
    if (!(mask & (mask + 1)))
        return value & mask;
    for (uint32_t place = 0; mask; mask &= mask - 1, place++)
        packed |= ((value >> bits_count((mask - 1) & ~mask)) & 1) << place;
    return packed;
}

/* The low bits of `packed`, moved under `mask`. */
INLINE uint64_t bits_scatter(uint64_t packed, uint64_t mask)
{
    uint64_t value = 0;
#ifdef HAS_BMI2
    if (HAS_BMI2) {
        __asm__ volatile("pdep %2, %1, %0" : "=r"(value) : "r"(packed), "r"(mask));
        return value;
    }
#endif
    if (!(mask & (mask + 1)))
        return packed & mask;
    for (; mask; mask &= mask - 1, packed >>= 1)
        value |= mask & (0 - mask) & (0 - (packed & 1));
    return value;
}

/* All ones if the bit is set, else zero. */
INLINE uint64_t bits_spread(uint64_t value, uint32_t bit)
{
    return 0 - ((value >> bit) & 1);
}

#endif
