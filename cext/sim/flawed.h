/* One step of one stretch, with any gate and any detectors. */
#ifndef VBPEC_FLAWED_H
#define VBPEC_FLAWED_H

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

#endif
