/* Two ways to take a step on one stretch's state vectors. Each loop over lanes is one run of vector code. */
#ifndef VBPEC_REGISTER_H
#define VBPEC_REGISTER_H

#include "stretch.h"

/* The inner products of the sums and differences of each pair of amplitudes. */
enum { SUMS, DIFFERENCES, CROSS_RE, CROSS_IM, OVERLAPS };

/* What follows from a register's gate and detectors. */
typedef struct {
    number gates[SIM_MAX_QUBITS]; /* their phase, by the number of partners that are 1 */
    number weight[2][2][2];       /* [detector][the heir's value][the measured qubit's] */
    float chance[2][2][OVERLAPS]; /* [detector][the heir's value]: that branch's norm, from the overlaps */
} optics;

void flawed_optics(const sim_register *reg, optics *into);
void flawed_step(const sim_register *reg, const optics *flawed, const sim_step *step, stretch at,
                 const uint8_t *measured, angles *scratch, sim_word *bits);
void ideal_step(const sim_register *reg, const sim_step *step, stretch at, const uint8_t *measured, angles *scratch,
                sim_word *bits);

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
