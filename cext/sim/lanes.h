/* A tile is SIM_LANES rounds side by side, one a lane. Each lane has its own random numbers. */
#ifndef VBPEC_LANES_H
#define VBPEC_LANES_H

#include "../portable.h"
#include "sim.h"

/* Left rolled, so that the compiler vectorises it rather than unrolling it first. */
#if defined(__GNUC__) && !defined(__clang__)
#define FOR_LANES(l) INDEPENDENT _Pragma("GCC unroll 4") for (uint32_t l = 0; l < SIM_LANES; l++)
#elif defined(__clang__)
#pragma clang diagnostic ignored "-Wpass-failed"
#define FOR_LANES(l) _Pragma("clang loop vectorize(assume_safety)") for (uint32_t l = 0; l < SIM_LANES; l++)
#else
#define FOR_LANES(l) for (uint32_t l = 0; l < SIM_LANES; l++)
#endif

/* Of an address as a number, since it may lie outside any array. */
#if defined(__GNUC__)
#define PREFETCH(address, nearness) __builtin_prefetch((const void *)(address), 0, nearness)
#else
#define PREFETCH(address, nearness) (void)(address)
#endif

enum { SECOND_CACHE = 2, FIRST_CACHE = 3 };
enum { TILES = SIM_STRETCH_ROUNDS / SIM_LANES };

/* All ones if the lane's bit for this tile is set. */
INLINE uint32_t lanes_mask(const sim_word *word, uint32_t tile, uint32_t lane)
{
    return 0 - (word->of[lane] << (31 - tile) >> 31);
}

INLINE uint32_t lanes_random(sim_random *random, uint32_t lane)
{
    uint32_t a = random->state[0][lane], b = random->state[1][lane];
    uint32_t c = random->state[2][lane] ^ a, d = random->state[3][lane] ^ b;
    uint32_t sum = a + random->state[3][lane];
    random->state[0][lane] = a ^ d;
    random->state[1][lane] = b ^ c;
    random->state[2][lane] = c ^ (b << 9);
    random->state[3][lane] = (d << 11) | (d >> 21);
    return ((sum << 7) | (sum >> 25)) + a;
}

#endif
