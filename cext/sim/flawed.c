/* State vectors under any gate, any detectors, and any change to the qubits as they arrive. */
#include "flawed.h"

#include "step.h"

/* Tiles go through each stage in groups, so that one tile's work hides the latency of another's. */
enum { GROUP_TILES = 8, GROUP_AMPLITUDES = 64 };

void flawed_optics(const sim_register *reg, optics *into)
{
    into->gates[0] = ONE;
    for (uint32_t ones = 1; ones < SIM_MAX_QUBITS; ones++)
        into->gates[ones] = times(into->gates[ones - 1], reg->cz);
    for (int k = 0; k < 2; k++)
        for (uint32_t value = 0; value < 2; value++) {
            number zero = reg->detect[2 * k], one = times(reg->detect[2 * k + 1], value ? reg->cz : ONE);
            number of_sum = {(zero.re + one.re) / 2, (zero.im + one.im) / 2};
            number of_difference = {(zero.re - one.re) / 2, (zero.im - one.im) / 2};
            number both = times(of_sum, conjugate(of_difference));
            into->weight[k][value][0] = zero;
            into->weight[k][value][1] = one;
            into->chance[k][value][SUMS] = norm(of_sum);
            into->chance[k][value][DIFFERENCES] = norm(of_difference);
            into->chance[k][value][CROSS_RE] = 2 * both.re;
            into->chance[k][value][CROSS_IM] = -2 * both.im;
        }
}

/* A stretch's qubits, not normalised: every measurement divides by the norm anyway. */
typedef struct {
    sim_amplitude zero[TILES], one[TILES];
} qubits;

INLINE void read_qubits(const sim_register *reg, stretch at, uint32_t vertex, angles *scratch, qubits *restrict into)
{
    CACHE_ALIGNED sim_word negative, pole;
    for (uint32_t bit = 0; bit < reg->angle_bits; bit++)
        stretch_read_qubit(reg, at, vertex, bit, angle_planes(reg, scratch) + bit);
    stretch_read_qubit(reg, at, vertex, reg->angle_bits, &pole);
    stretch_phases(scratch, reg->angle_bits, at.tiles, into->one, &negative);
    const number *arrival = reg->arrival + 4 * vertex;
    number m00 = arrival[0], m01 = arrival[1], m10 = arrival[2], m11 = arrival[3];
    for (uint32_t t = 0; t < at.tiles; t++)
        FOR_LANES(l) {
            uint32_t is_pole = lanes_mask(&pole, t, l), top = lanes_mask(&scratch->planes[HALF_TURN], t, l);
            number one = masked(negated(lanes_mask(&negative, t, l), get(&into->one[t], l)), ~is_pole | top);
            put(&into->zero[t], l, add_product(masked(m00, ~(is_pole & top)), m01, one));
            put(&into->one[t], l, add_product(masked(m10, ~(is_pole & top)), m11, one));
        }
}

INLINE void add(const sim_register *reg, stretch at, size_t size, const qubits *restrict added)
{
    for (uint32_t t = 0; t < at.tiles; t++) {
        sim_amplitude *vector = stretch_vector(reg, at, t);
        if (size == 1)
            FOR_LANES(l) put(vector, l, ONE);
        for (size_t i = 0; i < size; i++)
            FOR_LANES(l) {
                number old = get(vector + i, l);
                put(vector + i, l, times(old, get(&added->zero[t], l)));
                put(vector + i + size, l, times(old, get(&added->one[t], l)));
            }
    }
}

/* Where a step's amplitudes lie. */
typedef struct {
    size_t size, bit;
    uint32_t partners;
} layout;

/* One tile, between the stages. */
typedef struct {
    float overlap[OVERLAPS][SIM_LANES];
    sim_amplitude keep[2][2]; /* [the heir's value]: what each amplitude of a pair adds to it */
} progress;

INLINE void entangle(const layout *at, const optics *flawed, sim_amplitude *vector)
{
    for (size_t index = 0; index < at->size; index = next_pair(index, at->bit)) {
        sim_amplitude *high = vector + index + at->bit;
        number gates = flawed->gates[bits_count(index & at->partners)];
        if (index & at->partners)
            FOR_LANES(l) put(high, l, times(get(high, l), gates));
    }
}

/* With sums and differences, a certain outcome's rival is a sum of tiny squares and not what is left
 * of a cancellation. So single precision never fails a trap. */
INLINE void interfere(const layout *at, const sim_amplitude *restrict phase, const sim_word *restrict negative,
                      uint32_t t, sim_amplitude *restrict vector, progress *restrict tile)
{
    float overlap[OVERLAPS][SIM_LANES];
    FOR_LANES(l) overlap[SUMS][l] = overlap[DIFFERENCES][l] = overlap[CROSS_RE][l] = overlap[CROSS_IM][l] = 0;
    sim_amplitude turn;
    FOR_LANES(l) put(&turn, l, negated(lanes_mask(negative, t, l), conjugate(get(phase, l))));
    size_t index = 0;
    do {
        sim_amplitude *low = vector + index, *high = low + at->bit;
        FOR_LANES(l) {
            number a = get(low, l), b = times(get(high, l), get(&turn, l));
            number sum = {a.re + b.re, a.im + b.im}, difference = {a.re - b.re, a.im - b.im};
            put(high, l, b);
            overlap[SUMS][l] = add_dot(overlap[SUMS][l], sum, sum);
            overlap[DIFFERENCES][l] = add_dot(overlap[DIFFERENCES][l], difference, difference);
            overlap[CROSS_RE][l] = add_dot(overlap[CROSS_RE][l], sum, difference);
            overlap[CROSS_IM][l] = add_dot(overlap[CROSS_IM][l], sum, (number){-difference.im, difference.re});
        }
    } while ((index = next_pair(index, at->bit)) < at->size);
    FOR_LANES(l) UNROLLED for (int i = 0; i < OVERLAPS; i++) tile->overlap[i][l] = overlap[i][l];
}

INLINE float branch_norm(const optics *flawed, int detector, int value, const progress *tile, uint32_t lane)
{
    const float *from = flawed->chance[detector][value];
    return from[0] * tile->overlap[0][lane] + from[1] * tile->overlap[1][lane] + from[2] * tile->overlap[2][lane] +
           from[3] * tile->overlap[3][lane];
}

/* Draws each lane's bit, and readies the tile for `collapse`. */
INLINE void detect(const optics *restrict flawed, sim_random *restrict random, const qubits *restrict heirs,
                   uint32_t t, progress *restrict tile, sim_word *restrict bits)
{
    FOR_LANES(l) {
        number heir[2] = {get(&heirs->zero[t], l), get(&heirs->one[t], l)};
        float chance[2];
        UNROLLED for (int k = 0; k < 2; k++)
            chance[k] = norm(heir[0]) * branch_norm(flawed, k, 0, tile, l) +
                        norm(heir[1]) * branch_norm(flawed, k, 1, tile, l);
        uint32_t bit = draw_between(random, l, chance[0], chance[1]);
        float scale = rough_inverse_root(blend(bit, chance[0], chance[1]));
        UNROLLED for (int value = 0; value < 2; value++) UNROLLED for (int own = 0; own < 2; own++) {
            number weight = either(bit, flawed->weight[0][value][own], flawed->weight[1][value][own]);
            put(&tile->keep[value][own], l, times(scaled(heir[value], scale), weight));
        }
        bits->of[l] |= bit & 1u << t;
    }
}

INLINE number inherited(const progress *tile, int value, number a, number b, uint32_t lane)
{
    return add_product(times(get(&tile->keep[value][0], lane), a), get(&tile->keep[value][1], lane), b);
}

INLINE void collapse(const layout *at, const progress *restrict tile, int has_heir, sim_amplitude *restrict vector)
{
    for (size_t pair = 0, index = 0; index < at->size; pair++, index = next_pair(index, at->bit)) {
        sim_amplitude *low = vector + index, *high = low + at->bit;
        if (has_heir)
            FOR_LANES(l) {
                number a = get(low, l), b = get(high, l);
                put(low, l, inherited(tile, 0, a, b, l)), put(high, l, inherited(tile, 1, a, b, l));
            }
        else
            FOR_LANES(l) put(vector + pair, l, inherited(tile, 0, get(low, l), get(high, l), l));
    }
}

VECTORISED static void take(const sim_register *restrict reg, const optics *restrict flawed, const sim_step step,
                            stretch part, const uint8_t *measured, angles *scratch, sim_word *bits)
{
    CACHE_ALIGNED sim_random random = *reg->random;
    CACHE_ALIGNED sim_amplitude phases[TILES];
    CACHE_ALIGNED sim_word negative, drawn = {{0}};
    CACHE_ALIGNED qubits joining;
    CACHE_ALIGNED progress group[GROUP_TILES];
    for (uint32_t i = 0; i < step.added; i++) {
        read_qubits(reg, part, reg->joining[step.first_added + i], scratch, &joining);
        add(reg, part, (size_t)1 << (step.qubits - step.added + i), &joining);
    }
    if (step.heir != SIM_NONE)
        read_qubits(reg, part, step.heir, scratch, &joining);
    for (uint32_t t = 0; step.heir == SIM_NONE && t < part.tiles; t++)
        FOR_LANES(l) put(&joining.zero[t], l, ONE), put(&joining.one[t], l, ZERO);
    for (uint32_t bit = 0; bit < reg->angle_bits; bit++)
        stretch_read(part, measured, bit, angle_planes(reg, scratch) + bit);
    stretch_phases(scratch, reg->angle_bits, part.tiles, phases, &negative);

    const layout at = {(size_t)1 << step.qubits, (size_t)1 << step.slot, step.partners};
    uint32_t most = GROUP_AMPLITUDES >> step.qubits;
    most = most > GROUP_TILES ? GROUP_TILES : most + !most;
    for (uint32_t first = 0; first < part.tiles; first += most) {
        uint32_t end = first + most < part.tiles ? first + most : part.tiles;
        for (uint32_t t = first; at.partners && t < end; t++)
            entangle(&at, flawed, stretch_vector(reg, part, t));
        for (uint32_t t = first; t < end; t++) {
            stretch_fetch(part, t);
            interfere(&at, &phases[t], &negative, t, stretch_vector(reg, part, t), &group[t - first]);
        }
        for (uint32_t t = first; t < end; t++)
            detect(flawed, &random, &joining, t, &group[t - first], &drawn);
        for (uint32_t t = first; t < end; t++)
            collapse(&at, &group[t - first], step.heir != SIM_NONE, stretch_vector(reg, part, t));
    }
    *bits = drawn;
    *reg->random = random;
}

void flawed_step(const sim_register *reg, const optics *flawed, const sim_step *step, stretch at,
                 const uint8_t *measured, angles *scratch, sim_word *bits)
{
    take(reg, flawed, *step, at, measured, scratch, bits);
}
