/* State vectors, one a round. A tile is SIM_LANES rounds, and each loop over lanes is one run of vector code. */
#include "number.h"

/* Tiles go through each stage in groups, so that one tile's work hides the latency of another's. */
enum { GROUP_TILES = 8, GROUP_AMPLITUDES = 64 };

INLINE size_t wire_bytes(const sim_register *reg)
{
    return (reg->rounds + 7) / 8;
}

INLINE size_t tile_count(const sim_register *reg)
{
    return (reg->rounds + SIM_LANES - 1) / SIM_LANES;
}

INLINE sim_amplitude *vector_of(const sim_register *reg, size_t tile)
{
    return reg->vectors + (tile << reg->most_qubits);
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
        put(phase, l, (number){negated_if((half ^ quarter) & lanes_bit[l], z.re), negated_if(half & lanes_bit[l], z.im)});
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

void sim_reset(sim_register *reg, uint32_t rounds)
{
    reg->rounds = rounds;
    reg->qubits = 0;
}

VECTORISED static void add(const sim_register reg, const uint8_t *planes, const number *before)
{
    size_t size = (size_t)1 << reg.qubits;
    for (size_t tile = 0; tile < tile_count(&reg); tile++) {
        sim_amplitude qubit[2], *vector = vector_of(&reg, tile);
        read_qubit(&reg, planes, before, tile, qubit);
        if (!reg.qubits)
            FOR_LANES(l) put(vector, l, ONE);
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
    add(*reg, qubit, before);
    reg->qubits++;
}

/* The inner products of the sums and differences of each pair of amplitudes. */
enum { SUMS, DIFFERENCES, CROSS_RE, CROSS_IM, OVERLAPS };

/* What one measurement needs, the same for all rounds. */
typedef struct {
    size_t size, bit;
    uint32_t partners;
    number gates[SIM_MAX_QUBITS];  /* their phase, by the number of partners that are 1 */
    number weight[2][2][2];        /* [detector][the heir's value][the measured qubit's] */
    float chance[2][2][OVERLAPS];  /* [detector][the heir's value]: that branch's norm, from the overlaps */
} layout;

/* One tile, between the stages. */
typedef struct {
    sim_amplitude phase, heir[2];
    float overlap[OVERLAPS][SIM_LANES];
    sim_amplitude keep[2][2]; /* from a pair of amplitudes to the heir's two */
} progress;

/* The next index in which the measured slot is 0. */
INLINE size_t next_pair(size_t index, size_t bit)
{
    return ((index | bit) + 1) & ~bit;
}

INLINE void entangle(const layout *at, sim_amplitude *vector)
{
    for (size_t index = 0; index < at->size; index = next_pair(index, at->bit)) {
        sim_amplitude *high = vector + index + at->bit;
        number gates = at->gates[bits_count(index & at->partners)];
        if (index & at->partners)
            FOR_LANES(l) put(high, l, times(get(high, l), gates));
    }
}

/* With sums and differences, a certain outcome's rival is a sum of tiny squares and not what is left
 * of a cancellation. So single precision never fails a trap. */
INLINE void interfere(const layout *at, const sim_amplitude *vector, progress *tile)
{
    float overlap[OVERLAPS][SIM_LANES];
    FOR_LANES(l) overlap[SUMS][l] = overlap[DIFFERENCES][l] = overlap[CROSS_RE][l] = overlap[CROSS_IM][l] = 0;
    size_t index = 0;
    do {
        const sim_amplitude *low = vector + index, *high = low + at->bit;
        FOR_LANES(l) {
            number a = get(low, l), b = times(get(high, l), conjugate(get(&tile->phase, l)));
            number sum = {a.re + b.re, a.im + b.im}, difference = {a.re - b.re, a.im - b.im};
            overlap[SUMS][l] = add_dot(overlap[SUMS][l], sum, sum);
            overlap[DIFFERENCES][l] = add_dot(overlap[DIFFERENCES][l], difference, difference);
            overlap[CROSS_RE][l] = add_dot(overlap[CROSS_RE][l], sum, difference);
            overlap[CROSS_IM][l] = add_dot(overlap[CROSS_IM][l], sum, (number){-difference.im, difference.re});
        }
    } while ((index = next_pair(index, at->bit)) < at->size);
    FOR_LANES(l) UNROLLED for (int i = 0; i < OVERLAPS; i++) tile->overlap[i][l] = overlap[i][l];
}

INLINE float branch_norm(const float from[OVERLAPS], const progress *tile, uint32_t lane)
{
    return from[0] * tile->overlap[0][lane] + from[1] * tile->overlap[1][lane] + from[2] * tile->overlap[2][lane] +
           from[3] * tile->overlap[3][lane];
}

/* Draws each lane's bit, and fills in `keep`. */
INLINE uint32_t detect(const layout *restrict at, sim_random *restrict random, progress *restrict tile)
{
    uint32_t bits = 0;
    FOR_LANES(l) {
        float chance[2];
        UNROLLED for (int k = 0; k < 2; k++)
            chance[k] = norm(get(&tile->heir[0], l)) * branch_norm(at->chance[k][0], tile, l) +
                        norm(get(&tile->heir[1], l)) * branch_norm(at->chance[k][1], tile, l);
        float uniform = ((float)(int32_t)(lanes_random(random, l) >> 9) + 0.5f) * 0x1p-23f;
        uint32_t bit = uniform * chance[1] > (1 - uniform) * chance[0];
        float scale = rough_inverse_root(blend(bit, chance[0], chance[1]));
        UNROLLED for (int value = 0; value < 2; value++) {
            number factor = scaled(get(&tile->heir[value], l), scale);
            number one = times(factor, either(bit, at->weight[0][value][1], at->weight[1][value][1]));
            put(&tile->keep[value][0], l, times(factor, either(bit, at->weight[0][value][0], at->weight[1][value][0])));
            put(&tile->keep[value][1], l, times(one, conjugate(get(&tile->phase, l))));
        }
        bits |= lanes_bit[l] & (0 - bit);
    }
    return bits;
}

INLINE void collapse(const layout *at, const progress *restrict tile, int has_heir, sim_amplitude *restrict vector)
{
    const sim_amplitude *zero = tile->keep[0], *one = tile->keep[1];
    for (size_t pair = 0, index = 0; index < at->size; pair++, index = next_pair(index, at->bit)) {
        sim_amplitude *low = vector + index, *high = low + at->bit;
        if (has_heir)
            FOR_LANES(l) {
                number a = get(low, l), b = get(high, l);
                put(low, l, mix(get(zero, l), a, get(zero + 1, l), b));
                put(high, l, mix(get(one, l), a, get(one + 1, l), b));
            }
        else
            FOR_LANES(l) put(vector + pair, l, mix(get(zero, l), get(low, l), get(zero + 1, l), get(high, l)));
    }
}

VECTORISED static void measure(const sim_register reg, const layout at, const uint8_t *heir, const number *before,
                               const uint8_t *angles, uint8_t *bits)
{
    sim_random random = *reg.random;
    CACHE_ALIGNED progress group[GROUP_TILES];
    size_t tiles = tile_count(&reg), most = GROUP_AMPLITUDES / at.size;
    most = most > GROUP_TILES ? GROUP_TILES : most + !most;
    for (size_t done = 0; done < tiles; done += most) {
        size_t count = tiles - done < most ? tiles - done : most, first = reg.backwards ? tiles - done - count : done;
        for (size_t i = 0; i < count; i++) {
            read_phase(&reg, angles, first + i, &group[i].phase);
            if (heir)
                read_qubit(&reg, heir, before, first + i, group[i].heir);
            else
                FOR_LANES(l) put(&group[i].heir[0], l, ONE), put(&group[i].heir[1], l, ZERO);
        }
        for (size_t i = 0; at.partners && i < count; i++)
            entangle(&at, vector_of(&reg, first + i));
        for (size_t i = 0; i < count; i++)
            interfere(&at, vector_of(&reg, first + i), &group[i]);
        for (size_t i = 0; i < count; i++)
            lanes_store(bits, first + i, wire_bytes(&reg), detect(&at, &random, &group[i]));
        for (size_t i = 0; i < count; i++)
            collapse(&at, &group[i], heir != NULL, vector_of(&reg, first + i));
    }
    *reg.random = random;
}

void sim_measure(sim_register *reg, uint32_t slot, uint32_t partners, const uint8_t *heir,
                 const sim_complex *before, const uint8_t *angles, uint8_t *bits)
{
    layout at = {.size = (size_t)1 << reg->qubits, .bit = (size_t)1 << slot, .partners = partners, .gates = {ONE}};
    for (uint32_t ones = 1; ones < SIM_MAX_QUBITS; ones++)
        at.gates[ones] = times(at.gates[ones - 1], reg->cz);
    for (int k = 0; k < 2; k++)
        for (uint32_t value = 0; value < 2; value++) {
            number zero = reg->detect[2 * k], one = times(reg->detect[2 * k + 1], either(value, ONE, reg->cz));
            number of_sum = {(zero.re + one.re) / 2, (zero.im + one.im) / 2};
            number of_difference = {(zero.re - one.re) / 2, (zero.im - one.im) / 2};
            number both = times(of_sum, conjugate(of_difference));
            at.weight[k][value][0] = zero;
            at.weight[k][value][1] = one;
            at.chance[k][value][SUMS] = norm(of_sum);
            at.chance[k][value][DIFFERENCES] = norm(of_difference);
            at.chance[k][value][CROSS_RE] = 2 * both.re;
            at.chance[k][value][CROSS_IM] = -2 * both.im;
        }
    measure(*reg, at, heir, before, angles, bits);
    reg->backwards ^= 1;
    if (!heir)
        reg->qubits--;
}
