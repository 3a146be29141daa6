#include "wht.h"

#include "../portable.h"

/* Neighbouring values, held in one register where the compiler has vectors. */
#if !defined(VBPEC_PORTABLE) && (defined(__x86_64__) || defined(__aarch64__)) && (defined(__clang__) || __GNUC__ >= 12)
typedef double pack __attribute__((vector_size(32), aligned(8), may_alias));
#define PACK_SIZE 4
#define TRANSFORM_INSIDE(x)                                                      \
    (x = __builtin_shufflevector(x, x, 1, 0, 3, 2) + x * (pack){1, -1, 1, -1}, \
     x = __builtin_shufflevector(x, x, 2, 3, 0, 1) + x * (pack){1, 1, -1, -1})
#else
typedef double pack;
#define PACK_SIZE 1
#define TRANSFORM_INSIDE(x) (void)0
#endif

enum { LEAF = 16, BLOCK = 8 * LEAF }; /* in packs */

/* Transforms `radix` packs that lie `stride` apart, all in registers. */
INLINE void butterfly(pack *packs, size_t stride, size_t radix)
{
    pack x[LEAF];
    UNROLLED for (size_t i = 0; i < radix; i++) {
        x[i] = packs[i * stride];
        if (radix == LEAF)
            TRANSFORM_INSIDE(x[i]);
    }
    UNROLLED for (size_t level = 0; level < 4; level++) {
        size_t span = (size_t)1 << level;
        UNROLLED for (size_t i = 0; i < radix; i++) {
            if (span < radix && !(i & span)) {
                pack low = x[i], high = x[i + span];
                x[i] = low + high;
                x[i + span] = low - high;
            }
        }
    }
    UNROLLED for (size_t i = 0; i < radix; i++) packs[i * stride] = x[i];
}

INLINE void pass(pack *packs, size_t stride, size_t radix)
{
    INDEPENDENT for (size_t i = 0; i < stride; i++) butterfly(packs + i, stride, radix);
}

/* Depth first, so that each part is finished while it is in the cache. */
VECTORISED static void transform(pack *packs, size_t count)
{
    if (count == BLOCK) {
        for (size_t first = 0; first < BLOCK; first += LEAF)
            butterfly(packs + first, 1, LEAF);
        pass(packs, LEAF, 8);
        return;
    }
    size_t radix = count >= 8 * BLOCK ? 8 : count / BLOCK, part = count / radix;
    for (size_t i = 0; i < radix; i++)
        transform(packs + i * part, part);
    if (radix == 8)
        pass(packs, part, 8);
    else if (radix == 4)
        pass(packs, part, 4);
    else
        pass(packs, part, 2);
}

void wht_transform(double *values, size_t size)
{
    if (size >= BLOCK * PACK_SIZE) {
        transform((pack *)values, size / PACK_SIZE);
        return;
    }
    for (size_t span = 1; span < size; span *= 2)
        for (size_t i = 0; i < size; i = ((i | span) + 1) & ~span) {
            double low = values[i], high = values[i + span];
            values[i] = low + high;
            values[i + span] = low - high;
        }
}
