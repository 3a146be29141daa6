/* Ideal gates and detectors, at one pass over the vectors for each measurement.
 *
 * All that can be kept in bit planes is left out of the vectors:
 *  - a qubit's own phase commutes with the gates, so it waits until the qubit is measured, and joins that angle;
 *  - each slot owes an X and a Z, which pass through the gates as more of the same;
 *  - an heir that is a pole takes one of the two halves of the vector, and the next pass drops the other.
 * What is left is to turn one amplitude of each pair, and to replace the pair by its sum and its difference. These are
 * the heir's two amplitudes whatever the outcome, which only decides whether the heir owes an X. */
#include "ideal.h"

#include "step.h"

/* A vector's norm at most doubles with each measurement or new qubit, so single precision has room for many. */
enum { STEPS_UNSCALED = 32 };

typedef struct {
    sim_word pole, value;
} poles;

INLINE void read_poles(const sim_register *reg, stretch at, uint32_t vertex, poles *into)
{
    stretch_read_qubit(reg, at, vertex, reg->angle_bits, &into->pole);
    stretch_read_qubit(reg, at, vertex, reg->angle_bits - 1, &into->value);
}

/* As |0> + |1>, or for a pole as |0> that may owe an X. */
INLINE void add(const sim_register *reg, stretch at, uint32_t vertex, uint32_t slot, sim_owed *owed)
{
    size_t size = (size_t)1 << slot;
    CACHE_ALIGNED poles added;
    read_poles(reg, at, vertex, &added);
    FOR_LANES(l) owed->x[slot].of[l] = added.pole.of[l] & added.value.of[l], owed->z[slot].of[l] = 0;
    if (!slot)
        FOR_LANES(l) owed->kept[0].of[l] = ~0u;
    for (uint32_t t = 0; t < at.tiles; t++) {
        sim_amplitude *vector = stretch_vector(reg, at, t);
        if (!slot)
            FOR_LANES(l) put(vector, l, ONE);
        for (size_t i = 0; i < size; i++)
            FOR_LANES(l) put(vector + size + i, l, masked(get(vector + i, l), ~lanes_mask(&added.pole, t, l)));
    }
}

/* The qubit's phase less the angle at which it is measured, or the reverse where it owes an X. */
INLINE void subtract(const sim_register *reg, stretch at, uint32_t vertex, const uint8_t *measured,
                     const sim_word *restrict x, sim_word *restrict planes)
{
    CACHE_ALIGNED sim_word borrow = {{0}}, own, other;
    for (uint32_t bit = 0; bit < reg->angle_bits; bit++) {
        stretch_read_qubit(reg, at, vertex, bit, &own), stretch_read(at, measured, bit, &other);
        FOR_LANES(l) {
            uint32_t differ = own.of[l] ^ other.of[l];
            planes[bit].of[l] = differ ^ borrow.of[l];
            borrow.of[l] = (differ & (other.of[l] ^ x->of[l])) | (~differ & borrow.of[l]);
        }
    }
}

INLINE void rescale(sim_amplitude *vector, size_t size)
{
    float total[SIM_LANES] = {0};
    for (size_t i = 0; i < size; i++)
        FOR_LANES(l) total[l] += norm(get(vector + i, l));
    for (size_t i = 0; i < size; i++)
        FOR_LANES(l) put(vector + i, l, scaled(get(vector + i, l), rough_inverse_root(total[l])));
}

/* Where a step's amplitudes lie. Slots are masks here, and `halved` is the one that `kept` speaks of, or 0. */
typedef struct {
    size_t size, bit, halved;
} layout;

/* Marks in `chosen` whether the differences are drawn over the sums. Their norms are added up apart, so that a certain
 * outcome's rival is a sum of tiny squares and not what is left of a cancellation. */
INLINE void interfere(layout at, uint32_t partners, const sim_owed *restrict owed, uint32_t t,
                      const sim_amplitude *restrict phase, sim_amplitude *restrict vector, sim_random *restrict random,
                      sim_word *restrict chosen)
{
    CACHE_ALIGNED sim_word kept[2];
    /* Not cleared in a loop, which GCC turns into narrow stores that stall the wide loads below. */
    CACHE_ALIGNED sim_amplitude sums = {{0}, {0}}, differences = sums;
    FOR_LANES(l) kept[0].of[l] = lanes_mask(&owed->kept[0], t, l), kept[1].of[l] = lanes_mask(&owed->kept[1], t, l);
    size_t index = 0;
    do {
        sim_amplitude *low = vector + index, *high = low + at.bit;
        const sim_word *keep_low = kept + !!(index & at.halved), *keep_high = kept + !!((index | at.bit) & at.halved);
        uint32_t odd = partners ? 0 - (bits_count(index & partners) & 1) : 0;
        FOR_LANES(l) {
            number a = masked(get(low, l), keep_low->of[l]);
            number b = negated(odd, times(masked(get(high, l), keep_high->of[l]), get(phase, l)));
            number sum = {a.re + b.re, a.im + b.im}, difference = {a.re - b.re, a.im - b.im};
            put(low, l, sum), put(high, l, difference);
            put(&sums, l, add_squares(get(&sums, l), sum));
            put(&differences, l, add_squares(get(&differences, l), difference));
        }
    } while ((index = next_pair(index, at.bit)) < at.size);
    FOR_LANES(l) {
        uint32_t second = draw_between(random, l, sums.re[l] + sums.im[l], differences.re[l] + differences.im[l]);
        chosen->of[l] |= second & 1u << t;
    }
}

/* With no heir, the half that was drawn becomes the whole vector. */
INLINE void shrink(layout at, sim_amplitude *vector, const sim_word *chosen, uint32_t t)
{
    for (size_t pair = 0, index = 0; index < at.size; pair++, index = next_pair(index, at.bit))
        FOR_LANES(l) {
            number a = get(vector + index, l), b = get(vector + index + at.bit, l);
            put(vector + pair, l, either(lanes_mask(chosen, t, l), a, b));
        }
}

/* Turns the sign of the phase into the outcome, and passes what the slot owes to its neighbours. */
INLINE void settle(const sim_step *step, const poles *heir, const sim_word *chosen, sim_random *restrict random,
                   sim_owed *restrict owed, sim_word *restrict outcome)
{
    uint32_t slot = step->slot, partners = step->partners;
    for (uint32_t other = 0; partners >> other; other++)
        if (partners >> other & 1)
            FOR_LANES(l) outcome->of[l] ^= owed->x[other].of[l], owed->z[other].of[l] ^= owed->x[slot].of[l];
    if (!heir) {
        FOR_LANES(l) outcome->of[l] ^= owed->z[slot].of[l] ^ chosen->of[l], owed->kept[0].of[l] = ~0u;
        for (; slot + 1 < step->qubits; slot++)
            owed->x[slot] = owed->x[slot + 1], owed->z[slot] = owed->z[slot + 1];
        return;
    }
    FOR_LANES(l) {
        /* An heir on the equator takes both halves, and then the outcome is a fair coin. */
        uint32_t pole = heir->pole.of[l];
        uint32_t x = (pole & (chosen->of[l] ^ heir->value.of[l])) | (~pole & lanes_random(random, l));
        outcome->of[l] ^= owed->z[slot].of[l] ^ x;
        owed->z[slot].of[l] = owed->x[slot].of[l], owed->x[slot].of[l] = x;
        owed->kept[0].of[l] = ~(pole & chosen->of[l]), owed->kept[1].of[l] = ~pole | chosen->of[l];
    }
}

VECTORISED static void take(const sim_register *restrict reg, const sim_step *restrict step, stretch part,
                            const uint8_t *measured, angles *scratch, sim_word *restrict outcome)
{
    CACHE_ALIGNED sim_amplitude phases[TILES];
    CACHE_ALIGNED poles heir;
    sim_owed *owed = reg->owed + part.index;
    for (uint32_t i = 0; i < step->added; i++)
        add(reg, part, reg->joining[step->first_added + i], step->qubits - step->added + i, owed);
    if (step->heir != SIM_NONE)
        read_poles(reg, part, step->heir, &heir);
    subtract(reg, part, step->vertex, measured, &owed->x[step->slot], angle_planes(reg, scratch));
    stretch_phases(scratch, reg->angle_bits, part.tiles, phases, outcome);

    size_t before = (size_t)(step - reg->steps);
    size_t halved = before && step[-1].heir != SIM_NONE ? (size_t)1 << step[-1].slot : 0;
    const layout at = {(size_t)1 << step->qubits, (size_t)1 << step->slot, halved};
    for (uint32_t t = 0; before % STEPS_UNSCALED == STEPS_UNSCALED - 1 && t < part.tiles; t++)
        rescale(stretch_vector(reg, part, t), at.size);
    CACHE_ALIGNED sim_random random = *reg->random;
    CACHE_ALIGNED sim_word chosen = {{0}};
    sim_amplitude *vector = stretch_vector(reg, part, 0);
    for (uint32_t t = 0; t < part.tiles; t++, vector += (size_t)1 << reg->most_qubits) {
        stretch_fetch(part, t);
        if (step->partners)
            interfere(at, step->partners, owed, t, &phases[t], vector, &random, &chosen);
        else
            interfere(at, 0, owed, t, &phases[t], vector, &random, &chosen);
    }
    for (uint32_t t = 0; step->heir == SIM_NONE && step->qubits > 1 && t < part.tiles; t++)
        shrink(at, stretch_vector(reg, part, t), &chosen, t);
    settle(step, step->heir == SIM_NONE ? NULL : &heir, &chosen, &random, owed, outcome);
    *reg->random = random;
}

void ideal_step(const sim_register *reg, const sim_step *step, stretch at, const uint8_t *measured, angles *scratch,
                sim_word *bits)
{
    take(reg, step, at, measured, scratch, bits);
}
