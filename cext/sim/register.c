/* State vectors, one a round, in single precision. Each loop over lanes is one run of vector code. */
#include <math.h>

#include "lanes.h"

typedef sim_complex number;

INLINE number times(number a, number b)
{
    return (number){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE number mix(number x, number a, number y, number b)
{
    return (number){x.re * a.re - x.im * a.im + y.re * b.re - y.im * b.im,
                     x.re * a.im + x.im * a.re + y.re * b.im + y.im * b.re};
}

INLINE number scaled(number a, float by)
{
    return (number){a.re * by, a.im * by};
}

INLINE number either(uint32_t second, number a, number b)
{
    return (number){second ? b.re : a.re, second ? b.im : a.im};
}

INLINE float norm(number a)
{
    return a.re * a.re + a.im * a.im;
}

INLINE number get(const sim_amplitude *from, uint32_t lane)
{
    return (number){from->re[lane], from->im[lane]};
}

INLINE void put(sim_amplitude *to, uint32_t lane, number value)
{
    to->re[lane] = value.re;
    to->im[lane] = value.im;
}

static const number ZERO = {0, 0}, ONE = {1, 0};

INLINE size_t wire_bytes(const sim_register *reg)
{
    return (reg->rounds + 7) / 8;
}

INLINE size_t tile_count(const sim_register *reg)
{
    return (reg->rounds + SIM_LANES - 1) / SIM_LANES;
}

/* e^(i angle) */
INLINE void read_phase(const sim_register *reg, const uint8_t *planes, size_t tile, sim_amplitude *phase)
{
    size_t bytes = wire_bytes(reg);
    uint32_t set = lanes_load(planes, tile, bytes);
    number turn = reg->turns[0];
    FOR_LANES(l) put(phase, l, either(set & lanes_bit[l], ONE, turn));
    for (uint32_t bit = 1; bit < reg->angle_bits; bit++) {
        set = lanes_load(planes + bit * bytes, tile, bytes);
        turn = reg->turns[bit];
        FOR_LANES(l) put(phase, l, times(get(phase, l), either(set & lanes_bit[l], ONE, turn)));
    }
}

/* Not normalised: every measurement divides by the norm anyway. */
INLINE void read_qubit(const sim_register *reg, const uint8_t *planes, const number *before, size_t tile,
                       sim_amplitude qubit[2])
{
    size_t bytes = wire_bytes(reg);
    uint32_t pole = lanes_load(planes + reg->angle_bits * bytes, tile, bytes);
    uint32_t top = lanes_load(planes + (reg->angle_bits - 1) * bytes, tile, bytes);
    number m00 = before[0], m01 = before[1], m10 = before[2], m11 = before[3];
    read_phase(reg, planes, tile, &qubit[1]);
    FOR_LANES(l) {
        number zero = either(pole & top & lanes_bit[l], ONE, ZERO);
        number one = either(pole & ~top & lanes_bit[l], get(&qubit[1], l), ZERO);
        put(&qubit[0], l, mix(m00, zero, m01, one));
        put(&qubit[1], l, mix(m10, zero, m11, one));
    }
}

void sim_reset(sim_register *reg, uint32_t rounds)
{
    reg->rounds = rounds;
    reg->qubits = 0;
    for (size_t tile = 0; tile < tile_count(reg); tile++)
        FOR_LANES(l) put(reg->vectors + (tile << reg->most_qubits), l, ONE);
}

VECTORISED static void add(const sim_register *reg, const uint8_t *planes, const number *before)
{
    size_t size = (size_t)1 << reg->qubits;
    for (size_t tile = 0; tile < tile_count(reg); tile++) {
        sim_amplitude qubit[2], *vector = reg->vectors + (tile << reg->most_qubits);
        read_qubit(reg, planes, before, tile, qubit);
        for (size_t i = 0; i < size; i++)
            FOR_LANES(l) {
                number old = get(vector + i, l);
                put(vector + i, l, times(old, get(&qubit[0], l)));
                put(vector + i + size, l, times(old, get(&qubit[1], l)));
            }
    }
}

void sim_add(sim_register *reg, const uint8_t *qubit, const sim_complex *before)
{
    add(reg, qubit, before);
    reg->qubits++;
}

/* What one measurement needs, the same for all rounds. */
typedef struct {
    size_t size, bit;
    uint32_t partners, partner_count;
    number weight[2][2][2]; /* [detector][the heir's value][of the sum, of the difference] */
} layout;

/* The inner products of the sums and differences, which fix every outcome's probability. */
typedef struct {
    float sum[SIM_LANES], difference[SIM_LANES];
    sim_amplitude cross;
} overlaps;

/* The next index in which the measured slot is 0. */
INLINE size_t next_pair(size_t index, size_t bit)
{
    return ((index | bit) + 1) & ~bit;
}

/* Applies the gates and the angle, then replaces each pair of amplitudes by its sum and difference.
 * A certain outcome's rival is then a sum of tiny squares, not what is left of a cancellation, so
 * single precision never fails a trap. */
INLINE void interfere(const sim_register *reg, const layout *at, const sim_amplitude *phase,
                      sim_amplitude *vector, overlaps *seen)
{
    sim_amplitude turn[SIM_MAX_QUBITS]; /* by the number of partners that are 1 */
    number cz = reg->cz;
    FOR_LANES(l) {
        put(&turn[0], l, (number){phase->re[l], -phase->im[l]});
        seen->sum[l] = seen->difference[l] = 0;
        put(&seen->cross, l, ZERO);
    }
    for (uint32_t ones = 0; ones < at->partner_count; ones++)
        FOR_LANES(l) put(&turn[ones + 1], l, times(get(&turn[ones], l), cz));
    for (size_t index = 0; index < at->size; index = next_pair(index, at->bit)) {
        const sim_amplitude *by = &turn[bits_count(index & at->partners)];
        sim_amplitude *low = vector + index, *high = low + at->bit;
        FOR_LANES(l) {
            number a = get(low, l), b = times(get(high, l), get(by, l));
            number sum = {a.re + b.re, a.im + b.im}, difference = {a.re - b.re, a.im - b.im};
            put(low, l, sum);
            put(high, l, difference);
            seen->sum[l] += norm(sum);
            seen->difference[l] += norm(difference);
            seen->cross.re[l] += sum.re * difference.re + sum.im * difference.im;
            seen->cross.im[l] += sum.im * difference.re - sum.re * difference.im;
        }
    }
}

INLINE float branch_norm(const number weight[2], const overlaps *seen, uint32_t lane)
{
    number both = times(weight[0], (number){2 * weight[1].re, -2 * weight[1].im});
    return norm(weight[0]) * seen->sum[lane] + norm(weight[1]) * seen->difference[lane] +
           both.re * seen->cross.re[lane] - both.im * seen->cross.im[lane];
}

/* Draws each lane's bit, and gives the matrix from (sum, difference) to the heir's two amplitudes. */
INLINE uint32_t detect(const layout *at, const overlaps *seen, const sim_amplitude heir[2], sim_random *random,
                       sim_amplitude keep[2][2])
{
    uint32_t bits = 0;
    FOR_LANES(l) {
        float chance[2];
        UNROLLED for (int k = 0; k < 2; k++)
            chance[k] = fabsf(norm(get(&heir[0], l)) * branch_norm(at->weight[k][0], seen, l) +
                              norm(get(&heir[1], l)) * branch_norm(at->weight[k][1], seen, l));
        float uniform = ((float)(int32_t)(lanes_random(random, l) >> 9) + 0.5f) * 0x1p-23f;
        uint32_t bit = uniform * chance[1] > (1 - uniform) * chance[0];
        float scale = 1 / sqrtf(bit ? chance[1] : chance[0]);
        UNROLLED for (int value = 0; value < 2; value++) {
            number factor = scaled(get(&heir[value], l), scale);
            UNROLLED for (int j = 0; j < 2; j++)
                put(&keep[value][j], l, times(factor, either(bit, at->weight[0][value][j], at->weight[1][value][j])));
        }
        bits |= lanes_bit[l] & (0 - bit);
    }
    return bits;
}

INLINE void collapse(const layout *at, sim_amplitude keep[2][2], int has_heir, sim_amplitude *vector)
{
    for (size_t pair = 0, index = 0; index < at->size; pair++, index = next_pair(index, at->bit)) {
        sim_amplitude *low = vector + index, *high = low + at->bit;
        if (has_heir)
            FOR_LANES(l) {
                number sum = get(low, l), difference = get(high, l);
                put(low, l, mix(get(&keep[0][0], l), sum, get(&keep[0][1], l), difference));
                put(high, l, mix(get(&keep[1][0], l), sum, get(&keep[1][1], l), difference));
            }
        else
            FOR_LANES(l) put(vector + pair, l, mix(get(&keep[0][0], l), get(low, l), get(&keep[0][1], l), get(high, l)));
    }
}

VECTORISED static void measure(const sim_register *reg, layout at, const uint8_t *heir_planes,
                               const number *before, const uint8_t *angles, uint8_t *bits)
{
    sim_random random = *reg->random;
    for (size_t tile = 0; tile < tile_count(reg); tile++) {
        sim_amplitude phase, heir[2], keep[2][2], *vector = reg->vectors + (tile << reg->most_qubits);
        overlaps seen;
        read_phase(reg, angles, tile, &phase);
        if (heir_planes)
            read_qubit(reg, heir_planes, before, tile, heir);
        else
            FOR_LANES(l) put(&heir[0], l, ONE), put(&heir[1], l, ZERO);
        interfere(reg, &at, &phase, vector, &seen);
        lanes_store(bits, tile, wire_bytes(reg), detect(&at, &seen, heir, &random, keep));
        collapse(&at, keep, heir_planes != NULL, vector);
    }
    *reg->random = random;
}

void sim_measure(sim_register *reg, uint32_t slot, uint32_t partners, const uint8_t *heir,
                 const sim_complex *before, const uint8_t *angles, uint8_t *bits)
{
    layout at = {(size_t)1 << reg->qubits, (size_t)1 << slot, partners, bits_count(partners), {{{ZERO}}}};
    for (int k = 0; k < 2; k++)
        for (uint32_t value = 0; value < 2; value++) {
            number zero = reg->detect[2 * k], one = times(reg->detect[2 * k + 1], either(value, ONE, reg->cz));
            at.weight[k][value][0] = (number){zero.re + one.re, zero.im + one.im};
            at.weight[k][value][1] = (number){zero.re - one.re, zero.im - one.im};
        }
    measure(reg, at, heir, before, angles, bits);
    if (!heir)
        reg->qubits--;
}
