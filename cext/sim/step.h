/* What both ways of taking a step share. In each of them, a loop over lanes is one run of vector code. */
#ifndef VBPEC_STEP_H
#define VBPEC_STEP_H

#include "lanes.h"

/* The next index in which the measured slot is 0. */
INLINE size_t next_pair(size_t index, size_t bit)
{
    return ((index | bit) + 1) & ~bit;
}

/* All ones if the second is drawn. A certain outcome's rival is far below the least uniform number. */
INLINE uint32_t draw_between(sim_random *random, uint32_t lane, float first, float second)
{
    float uniform = ((float)(int32_t)(lanes_random(random, lane) >> 9) + 0.5f) * 0x1p-23f;
    return 0 - (uint32_t)(uniform * second > (1 - uniform) * first);
}

#endif
