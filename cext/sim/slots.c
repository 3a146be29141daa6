/* A passive server's slots: their qubits come slot by slot, and few of the slots are kept. */
#include "../comb.h"
#include "../sparse.h"
#include "number.h"

INLINE uint32_t lowest_bit(uint64_t word)
{
    return bits_count((word - 1) & ~word);
}

enum { FEW_VERTICES = 6 };

/* `count` is a constant on a graph of few vertices, so that the teeth stay in registers. */
INLINE void gather(const uint8_t *restrict row, size_t stride, size_t vertices, const comb *teeth, uint32_t count,
                   uint8_t *restrict plane, size_t bytes)
{
    size_t from = 0, to = 0;
    for (; from + 8 * vertices <= stride && to + 8 <= bytes; from += 8 * vertices, to += 8) {
        uint64_t word = 0;
        for (size_t i = 0; i < count; i++) {
            size_t at = from + 8 * (count == vertices ? i : teeth[i].word);
            word |= bits_gather(bytes_word(row + at, 8), teeth[i].mask) << teeth[i].first;
        }
        bytes_copy(plane + to, &word, 8);
    }
    uint64_t last = 0;
    for (size_t i = 0, at; i < count && (at = from + 8 * teeth[i].word) < stride; i++)
        last |= bits_gather(bytes_word(row + at, stride - at), teeth[i].mask) << teeth[i].first;
    bytes_copy(plane + to, &last, sparse_span(bytes - to, 0));
}

VECTORISED static void split(const uint8_t *pulses, size_t stride, uint32_t planes, uint32_t vertices, size_t bytes,
                             uint8_t *qubits)
{
    comb teeth[64];
    for (uint32_t v = 0; v < vertices; v++) {
        uint32_t count = comb_words(v, vertices, teeth);
        for (uint32_t plane = 0; plane < planes; plane++) {
            const uint8_t *row = pulses + plane * stride;
            uint8_t *to = qubits + ((size_t)plane * vertices + v) * bytes;
            UNROLLED for (uint32_t few = 1; few <= FEW_VERTICES; few++) {
                if (vertices == few)
                    gather(row, stride, few, teeth, few, to, bytes);
            }
            if (vertices > FEW_VERTICES)
                gather(row, stride, vertices, teeth, count, to, bytes);
        }
    }
}

void sim_split(const uint8_t *pulses, size_t stride, uint32_t planes, uint32_t vertices, uint32_t slots,
               uint8_t *qubits)
{
    split(pulses, stride, planes, vertices, ((size_t)slots + 7) / 8, qubits);
}

/* A byte of the plane at a time, with no branch to mispredict. So it writes past the last slot. */
VECTORISED static void list(const uint8_t *restrict kept, size_t bytes, uint32_t *restrict slots)
{
    uint32_t places[256][8]; /* of each byte's set bits */
    for (uint32_t i = 0; i < 8; i++)
        places[0][i] = 0;
    for (uint32_t top = 0; top < 8; top++)
        for (uint32_t rest = 0; rest < 1u << top; rest++) {
            bytes_copy(places[rest | 1u << top], places[rest], sizeof *places);
            places[rest | 1u << top][bits_count(rest)] = top;
        }
    for (size_t at = 0; at < bytes; slots += bits_count(kept[at++]))
        for (uint32_t i = 0; i < 8; i++)
            slots[i] = 8 * (uint32_t)at + places[kept[at]][i];
}

void sim_list(const uint8_t *kept, size_t bytes, uint32_t *slots)
{
    list(kept, bytes, slots);
}

#define ROOT_HALF 0.70710678f
static const number EIGHTHS[8] = {
    {1, 0},  {ROOT_HALF, ROOT_HALF},   {0, 1},  {-ROOT_HALF, ROOT_HALF},
    {-1, 0}, {-ROOT_HALF, -ROOT_HALF}, {0, -1}, {ROOT_HALF, -ROOT_HALF},
};

INLINE uint32_t pulse_bit(const uint8_t *pulses, size_t stride, uint32_t plane, size_t pulse)
{
    return pulses[plane * stride + pulse / 8] >> (pulse % 8) & 1;
}

/* Takes the table's first axis away: `out` is the sum of its rows, each times that term of the pulse's state. */
INLINE void apply_state(const sim_bench *bench, const uint8_t *pulses, size_t stride, size_t pulse, uint32_t angle,
                        const float *restrict rows, size_t size, float *restrict out)
{
    uint32_t bits = bench->angle_bits, x = 0;
    if (pulse_bit(pulses, stride, bits, pulse)) {
        const float *row = rows + (5 + pulse_bit(pulses, stride, bits - 1, pulse)) * size;
        for (size_t i = 0; i < size; i++)
            out[i] = row[i];
        return;
    }
    for (uint32_t bit = 0; bit < bits; bit++)
        x |= pulse_bit(pulses, stride, bit, pulse) << bit;
    x -= angle;
    number once = EIGHTHS[x >> (bits - 3) & 7];
    for (uint32_t bit = 0; bit < bits - 3; bit++)
        once = times(once, either(0 - (x >> bit & 1), ONE, bench->turns[bit]));
    number twice = times(once, once);
    for (size_t i = 0; i < size; i++)
        out[i] = rows[i] + once.re * rows[size + i] + once.im * rows[2 * size + i] + twice.re * rows[3 * size + i] +
                 twice.im * rows[4 * size + i];
}

/* The probability of each of the slot's outcomes, or NULL if one of its pulses did not come. */
INLINE const float *work_out(const sim_bench *bench, const uint32_t *angles, const uint8_t *pulses, size_t stride,
                             size_t slot)
{
    uint32_t vertices = bench->vertices;
    size_t size = (size_t)1 << vertices;
    for (uint32_t v = 1; v < vertices; v++)
        size *= SIM_TERMS;
    const float *table = bench->table;
    float *out = bench->scratch;
    for (uint32_t v = 0; v < vertices; v++, table = out, out += size, size /= SIM_TERMS) {
        size_t pulse = slot * vertices + v;
        if (!pulse_bit(pulses, stride, bench->angle_bits + 1, pulse))
            return NULL;
        apply_state(bench, pulses, stride, pulse, angles[v], table, size, out);
    }
    return table;
}

/* A pair succeeds most often. On 3-bit angles it has so few states that each is worked out once a block. */
typedef struct {
    uint8_t known[256];
    float odds[256][4];
} pair_memory;

INLINE const float *recall(pair_memory *memory, const sim_bench *bench, const uint32_t *angles, const uint8_t *pulses,
                           size_t stride, size_t slot)
{
    uint32_t states = 0;
    UNROLLED for (uint32_t plane = 0; plane < 5; plane++)
        states |= (uint32_t)(pulses[plane * stride + slot / 4] >> (slot % 4 * 2) & 3) << 2 * plane;
    if (states >> 8 != 3)
        return NULL;
    states &= 0xff;
    if (!memory->known[states])
        bytes_copy(memory->odds[states], work_out(bench, angles, pulses, stride, slot), sizeof *memory->odds);
    memory->known[states] = 1;
    return memory->odds[states];
}

/* An outcome, or `outcomes` for no coincidence. */
INLINE uint32_t draw_outcome(sim_random *random, const float *odds, uint32_t outcomes)
{
    if (!odds)
        return outcomes;
    /* Single precision leaves a trace of what cannot happen, which would fail a trap on ideal optics. */
    float left = ((float)(lanes_random(random, 0) >> 9) + 0.5f) * 0x1p-23f;
    uint32_t outcome = 0;
    for (uint32_t i = 0; i < outcomes; i++) {
        left -= blend(0 - (uint32_t)(odds[i] > 1e-6f), 0, odds[i]);
        outcome += left > 0;
    }
    return outcome;
}

VECTORISED static size_t detect(const sim_bench *bench, const uint32_t *angles, const uint8_t *pulses, size_t stride,
                                const uint8_t *tried, size_t bytes, size_t room, uint32_t *slots, uint8_t *bits)
{
    size_t found = 0;
    pair_memory memory = {{0}, {{0}}};
    uint32_t vertices = bench->vertices;
    for (size_t at = 0; at < bytes; at += 8)
        for (uint64_t mask = bytes_word(tried + at, bytes - at); mask; mask &= mask - 1) {
            size_t slot = 8 * at + lowest_bit(mask);
            uint32_t outcome = vertices == 2 && bench->angle_bits == 3
                ? draw_outcome(bench->random, recall(&memory, bench, angles, pulses, stride, slot), 4)
                : draw_outcome(bench->random, work_out(bench, angles, pulses, stride, slot), 1u << vertices);
            slots[found] = (uint32_t)slot;
            for (uint32_t v = 0; v < vertices; v++)
                bits[v * room + found] = outcome >> v & 1;
            found += !(outcome >> vertices);
        }
    return found;
}

size_t sim_detect(const sim_bench *bench, const uint32_t *angles, const uint8_t *pulses, size_t stride,
                  const uint8_t *tried, size_t bytes, size_t room, uint32_t *slots, uint8_t *bits)
{
    return detect(bench, angles, pulses, stride, tried, bytes, room, slots, bits);
}
