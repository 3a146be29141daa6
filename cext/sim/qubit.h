/* Angles and prepared qubits, from wire planes to amplitudes, a tile at a time. */
#ifndef VBPEC_QUBIT_H
#define VBPEC_QUBIT_H

#include "number.h"

INLINE size_t wire_bytes(const sim_register *reg)
{
    return (reg->rounds + 7) / 8;
}

/* An angle's bits below the top three. Out of line, which keeps the common case short. */
VECTORISED static void turn_finely(const sim_register *reg, const uint8_t *planes, size_t tile, sim_amplitude *phase)
{
    sim_amplitude factors[24];
    size_t bytes = wire_bytes(reg), fine_bits = reg->angle_bits - 3;
    for (size_t bit = 0; bit < fine_bits; bit++) {
        uint32_t set = lanes_load(planes + bit * bytes, tile, bytes);
        number turn = reg->turns[bit];
        FOR_LANES(l) put(&factors[bit], l, either(set & lanes_bit[l], ONE, turn));
    }
    /* Pairwise, so that no product waits for the one before. */
    for (size_t left = fine_bits; left > 1; left -= left / 2)
        for (size_t i = 0; i < left / 2; i++)
            FOR_LANES(l) put(&factors[i], l, times(get(&factors[i], l), get(&factors[left - 1 - i], l)));
    FOR_LANES(l) put(phase, l, times(get(phase, l), get(factors, l)));
}

/* e^(i angle) */
INLINE void read_phase(const sim_register *reg, const uint8_t *planes, size_t tile, sim_amplitude *phase)
{
    size_t bytes = wire_bytes(reg);
    uint32_t bit = reg->angle_bits - 1;
    uint32_t half = lanes_load(planes + bit * bytes, tile, bytes);
    uint32_t quarter = lanes_load(planes + --bit * bytes, tile, bytes);
    uint32_t eighth = lanes_load(planes + --bit * bytes, tile, bytes);
    number turn = reg->turns[bit];
    /* The top two bits need no product. */
    FOR_LANES(l) {
        number z = either(eighth & lanes_bit[l], ONE, turn);
        z = either(quarter & lanes_bit[l], z, (number){z.im, z.re});
        z.re = negated_if((half ^ quarter) & lanes_bit[l], z.re);
        z.im = negated_if(half & lanes_bit[l], z.im);
        put(phase, l, z);
    }
    if (bit)
        turn_finely(reg, planes, tile, phase);
}

/* Not normalised: every measurement divides by the norm anyway. */
INLINE void read_qubit(const sim_register *reg, const uint8_t *planes, const number *before, size_t tile,
                       sim_amplitude qubit[2])
{
    size_t bytes = wire_bytes(reg);
    uint32_t pole = lanes_load(planes + reg->angle_bits * bytes, tile, bytes);
    uint32_t top = lanes_load(planes + (reg->angle_bits - 1) * bytes, tile, bytes);
    read_phase(reg, planes, tile, &qubit[1]);
    FOR_LANES(l) {
        put(&qubit[0], l, either(pole & top & lanes_bit[l], ONE, ZERO));
        put(&qubit[1], l, either(pole & ~top & lanes_bit[l], get(&qubit[1], l), ZERO));
    }
    if (!before)
        return;
    number m00 = before[0], m01 = before[1], m10 = before[2], m11 = before[3];
    FOR_LANES(l) {
        number zero = get(&qubit[0], l), one = get(&qubit[1], l);
        put(&qubit[0], l, mix(m00, zero, m01, one));
        put(&qubit[1], l, mix(m10, zero, m11, one));
    }
}

#endif
