/* State vectors, one a round. A tile is SIM_LANES rounds, and each loop over lanes is one run of vector code. */
#include "qubit.h"

/* Tiles go through each stage in groups, so that one tile's work hides the latency of another's. */
enum { GROUP_TILES = 8, GROUP_AMPLITUDES = 64 };

INLINE size_t tile_count(const sim_register *reg)
{
    return (reg->rounds + SIM_LANES - 1) / SIM_LANES;
}

INLINE sim_amplitude *vector_of(const sim_register *reg, size_t tile)
{
    return reg->vectors + (tile << reg->most_qubits);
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
    sim_amplitude keep[2][2]; /* from a pair of amplitudes to the heir's two; see `inherited` */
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
INLINE void interfere(const layout *at, int ideal, const sim_amplitude *vector, progress *tile)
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
            if (!ideal) {
                overlap[CROSS_RE][l] = add_dot(overlap[CROSS_RE][l], sum, difference);
                overlap[CROSS_IM][l] = add_dot(overlap[CROSS_IM][l], sum, (number){-difference.im, difference.re});
            }
        }
    } while ((index = next_pair(index, at->bit)) < at->size);
    FOR_LANES(l) UNROLLED for (int i = 0; i < OVERLAPS; i++) tile->overlap[i][l] = overlap[i][l];
}

/* With ideal optics a branch is the sums alone, or the differences alone. */
INLINE float branch_norm(const layout *at, int ideal, int detector, int value, const progress *tile, uint32_t lane)
{
    const float *from = at->chance[detector][value];
    if (ideal)
        return tile->overlap[detector == value ? SUMS : DIFFERENCES][lane];
    return from[0] * tile->overlap[0][lane] + from[1] * tile->overlap[1][lane] + from[2] * tile->overlap[2][lane] +
           from[3] * tile->overlap[3][lane];
}

/* Draws each lane's bit, and readies the tile for `collapse`. */
INLINE uint32_t detect(const layout *restrict at, int ideal, sim_random *restrict random, progress *restrict tile)
{
    uint32_t bits = 0;
    FOR_LANES(l) {
        float chance[2];
        UNROLLED for (int k = 0; k < 2; k++)
            chance[k] = norm(get(&tile->heir[0], l)) * branch_norm(at, ideal, k, 0, tile, l) +
                        norm(get(&tile->heir[1], l)) * branch_norm(at, ideal, k, 1, tile, l);
        float uniform = ((float)(int32_t)(lanes_random(random, l) >> 9) + 0.5f) * 0x1p-23f;
        uint32_t bit = uniform * chance[1] > (1 - uniform) * chance[0];
        float scale = rough_inverse_root(blend(bit, chance[0], chance[1]));
        number turn = conjugate(get(&tile->phase, l));
        UNROLLED for (int value = 0; value < 2; value++) {
            number factor = scaled(get(&tile->heir[value], l), scale);
            number zero = times(factor, either(bit, at->weight[0][value][0], at->weight[1][value][0]));
            number one = times(factor, either(bit, at->weight[0][value][1], at->weight[1][value][1]));
            put(&tile->keep[value][0], l, ideal ? factor : zero);
            if (!ideal)
                put(&tile->keep[value][1], l, times(one, turn));
        }
        if (ideal)
            put(&tile->keep[0][1], l, (number){negated_if(bit, turn.re), negated_if(bit, turn.im)});
        bits |= lanes_bit[l] & (0 - bit);
    }
    return bits;
}

/* The heir's amplitude for one of its values, from the measured qubit's two. */
INLINE number inherited(const progress *tile, int ideal, int value, number a, number b, uint32_t lane)
{
    const sim_amplitude *row = tile->keep[value];
    if (!ideal)
        return mix(get(row, lane), a, get(row + 1, lane), b);
    b = scaled(times(b, get(&tile->keep[0][1], lane)), value ? -1 : 1);
    return times(get(row, lane), (number){a.re + b.re, a.im + b.im});
}

INLINE void collapse(const layout *at, int ideal, const progress *restrict tile, int has_heir,
                     sim_amplitude *restrict vector)
{
    for (size_t index = 0; has_heir && index < at->size; index = next_pair(index, at->bit)) {
        sim_amplitude *low = vector + index, *high = low + at->bit;
        FOR_LANES(l) {
            number a = get(low, l), b = get(high, l);
            put(low, l, inherited(tile, ideal, 0, a, b, l));
            put(high, l, inherited(tile, ideal, 1, a, b, l));
        }
    }
    for (size_t pair = 0, index = 0; !has_heir && index < at->size; pair++, index = next_pair(index, at->bit))
        FOR_LANES(l) {
            number a = get(vector + index, l), b = get(vector + index + at->bit, l);
            put(vector + pair, l, inherited(tile, ideal, 0, a, b, l));
        }
}

/* `ideal` is a constant wherever this is inlined, so the terms that vanish cost nothing. */
INLINE void measure_group(const layout *at, int ideal, sim_random *random, progress *group, size_t count,
                          const sim_register *reg, size_t first, int has_heir, uint8_t *bits)
{
    for (size_t i = 0; at->partners && i < count; i++)
        entangle(at, vector_of(reg, first + i));
    for (size_t i = 0; i < count; i++)
        interfere(at, ideal, vector_of(reg, first + i), &group[i]);
    for (size_t i = 0; i < count; i++)
        lanes_store(bits, first + i, wire_bytes(reg), detect(at, ideal, random, &group[i]));
    for (size_t i = 0; i < count; i++)
        collapse(at, ideal, &group[i], has_heir, vector_of(reg, first + i));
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
        if (reg.ideal)
            measure_group(&at, 1, &random, group, count, &reg, first, heir != NULL, bits);
        else
            measure_group(&at, 0, &random, group, count, &reg, first, heir != NULL, bits);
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
