/* A plane holds one bit for each round of a batch: round i is bit i % 64 of word i / 64.
 * Logic on planes runs every round side by side, and has nothing to branch on. */
#ifndef VBPEC_PLANE_H
#define VBPEC_PLANE_H

#include "../portable.h"

INLINE size_t plane_words(uint32_t rounds)
{
    return ((size_t)rounds + 63) / 64;
}

INLINE size_t plane_bytes(uint32_t rounds)
{
    return ((size_t)rounds + 7) / 8;
}

INLINE void plane_fill(uint64_t *plane, uint64_t value, size_t words)
{
    for (size_t w = 0; w < words; w++)
        plane[w] = value;
}

/* Marks each of so many rounds. */
INLINE void plane_of_all(uint64_t *plane, uint32_t rounds)
{
    plane_fill(plane, ~(uint64_t)0, plane_words(rounds));
    plane[plane_words(rounds) - 1] >>= (64 - rounds % 64) % 64;
}

INLINE void plane_xor(uint64_t *restrict plane, const uint64_t *restrict other, size_t words)
{
    for (size_t w = 0; w < words; w++)
        plane[w] ^= other[w];
}

/* `mask` is all ones or zero. */
INLINE void plane_xor_if(uint64_t *restrict plane, const uint64_t *restrict other, uint64_t mask, size_t words)
{
    for (size_t w = 0; w < words; w++)
        plane[w] ^= other[w] & mask;
}

INLINE void plane_and(uint64_t *restrict plane, const uint64_t *restrict other, size_t words)
{
    for (size_t w = 0; w < words; w++)
        plane[w] &= other[w];
}

INLINE uint64_t plane_count_both(const uint64_t *a, const uint64_t *b, size_t words)
{
    uint64_t count = 0;
    for (size_t w = 0; w < words; w++)
        count += bits_count(a[w] & b[w]);
    return count;
}

#endif
