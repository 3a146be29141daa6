#include "sampler.h"

#include "plane.h"

#define CERTAIN ((uint64_t)1 << SAMPLER_PRECISION)

/* The scratch planes. Numbers are sliced lowest bit first. */
enum { UNIFORM = 0, INDEX = SAMPLER_PRECISION, NEGATIVE = INDEX + SAMPLER_INDEX_BITS, MATCH, ALIVE, COIN };

INLINE uint64_t *scratch(const sampler_batch *batch, size_t plane)
{
    return batch->scratch + plane * plane_words(batch->rounds);
}

static uint32_t index_bits(uint32_t outcomes)
{
    uint32_t bits = 0;
    while ((outcomes - 1) >> bits)
        bits++;
    return bits;
}

void sampler_uniform(const sampler_batch *batch, uint64_t *planes, size_t count)
{
    size_t words = plane_words(batch->rounds), bytes = plane_bytes(batch->rounds);
    for (size_t i = 0; i < count; i++) {
        planes[(i + 1) * words - 1] = 0;
        secret_bytes(batch->source, planes + i * words, bytes);
    }
}

/* Carries the comparison in `less` on over so many further bits, in one pass. */
INLINE void compare_bits(const uint64_t *restrict uniform, uint64_t threshold, uint32_t first, uint32_t count,
                         uint64_t *restrict less, size_t words)
{
    for (size_t w = 0; w < words; w++)
        UNROLLED for (uint32_t i = 0; i < count; i++) {
            uint64_t set = bits_spread(threshold, first + i), u = uniform[(first + i) * words + w];
            less[w] ^= (less[w] ^ set) & (u ^ set);
        }
}

/* The rounds whose uniform number is below `threshold`, from bit `lowest` up. */
VECTORISED static void below(const uint64_t *restrict uniform, uint64_t threshold, uint32_t lowest,
                             uint64_t *restrict less, size_t words)
{
    uint32_t bit = lowest;
    plane_fill(less, 0, words);
    for (; bit + 4 <= SAMPLER_PRECISION; bit += 4)
        compare_bits(uniform, threshold, bit, 4, less, words);
    for (; bit < SAMPLER_PRECISION; bit++)
        compare_bits(uniform, threshold, bit, 1, less, words);
}

void sampler_below(const uint64_t *uniform, uint64_t threshold, uint32_t lowest, uint64_t *less, size_t words)
{
    below(uniform, threshold, lowest, less, words);
}

void sampler_coin(const sampler_batch *batch, uint64_t probability, uint64_t *plane)
{
    size_t words = plane_words(batch->rounds);
    uint32_t lowest = 0;
    while (lowest < SAMPLER_PRECISION && !((probability >> lowest) & 1))
        lowest++;
    sampler_uniform(batch, scratch(batch, UNIFORM + lowest), SAMPLER_PRECISION - lowest);
    below(scratch(batch, UNIFORM), probability, lowest, plane, words);
    if (probability >= CERTAIN)
        plane_fill(plane, ~(uint64_t)0, words);
}

INLINE uint64_t product_high(uint64_t a, uint64_t b)
{
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t middle = a1 * b0 + ((a0 * b0) >> 32);
    return a1 * b1 + (middle >> 32) + (((uint32_t)middle + a0 * b1) >> 32);
}

/* A whole random word for each of the next rounds: 32 at most, as a batch of one has that much scratch. */
static const uint64_t *draw_words(const sampler_batch *batch, uint32_t first, uint32_t *count)
{
    *count = batch->rounds - first < 32 ? batch->rounds - first : 32;
    secret_bytes(batch->source, scratch(batch, UNIFORM), *count * sizeof(uint64_t));
    return scratch(batch, UNIFORM);
}

void sampler_quota(const sampler_batch *batch, uint64_t marked, uint64_t total, uint64_t *plane)
{
    plane_fill(plane, 0, plane_words(batch->rounds));
    for (uint32_t first = 0, count; first < batch->rounds; first += count) {
        const uint64_t *uniform = draw_words(batch, first, &count);
        uint64_t drawn = 0;
        for (uint32_t i = 0; i < count; i++) {
            uint64_t one = (product_high(uniform[i], total--) - marked) >> 63;
            marked -= one;
            drawn |= one << i;
        }
        plane[first / 64] |= drawn << (first % 64);
    }
}

/* Passing threshold i turns outcome i into i + 1, so toggle the bits in which they differ. */
VECTORISED static void choose_by_scan(const sampler_batch *batch, uint32_t outcomes, const uint64_t *thresholds,
                                      const uint8_t *negative, uint32_t lowest)
{
    size_t words = plane_words(batch->rounds);
    uint64_t *less = scratch(batch, MATCH);
    sampler_uniform(batch, scratch(batch, UNIFORM + lowest), outcomes > 1 ? SAMPLER_PRECISION - lowest : 0);
    for (uint32_t bit = 0; bit < index_bits(outcomes); bit++)
        plane_fill(scratch(batch, INDEX + bit), bits_spread(outcomes - 1, bit), words);
    plane_fill(scratch(batch, NEGATIVE), bits_spread(negative[outcomes - 1], 0), words);
    for (uint32_t i = 0; i + 1 < outcomes; i++) {
        below(scratch(batch, UNIFORM), thresholds[i], lowest, less, words);
        for (uint32_t bit = 0; (i ^ (i + 1)) >> bit; bit++)
            plane_xor(scratch(batch, INDEX + bit), less, words);
        plane_xor_if(scratch(batch, NEGATIVE), less, bits_spread(negative[i] ^ negative[i + 1], 0), words);
    }
}

static void choose_by_search(const sampler_batch *batch, uint32_t outcomes, const uint64_t *thresholds,
                             const uint8_t *negative)
{
    size_t words = plane_words(batch->rounds);
    uint32_t bits = index_bits(outcomes);
    plane_fill(scratch(batch, INDEX), 0, (SAMPLER_INDEX_BITS + 1) * words);
    for (uint32_t first = 0, count; first < batch->rounds; first += count) {
        const uint64_t *uniform = draw_words(batch, first, &count);
        for (uint32_t i = 0; i < count; i++) {
            uint64_t number = uniform[i] % CERTAIN, outcome = 0;
            for (uint32_t span = outcomes; span > 1; span -= span / 2)
                outcome += (span / 2) & ~bits_spread(number - thresholds[outcome + span / 2 - 1], 63);
            uint32_t round = first + i;
            for (uint32_t bit = 0; bit < bits; bit++)
                scratch(batch, INDEX + bit)[round / 64] |= ((outcome >> bit) & 1) << (round % 64);
            scratch(batch, NEGATIVE)[round / 64] |= (uint64_t)negative[outcome] << (round % 64);
        }
    }
}

/* Leaves each round's outcome in INDEX and its sign in NEGATIVE. */
static void choose(const sampler_batch *batch, uint32_t outcomes, const uint64_t *thresholds,
                   const uint8_t *negative, uint32_t lowest)
{
    if (outcomes <= SAMPLER_SCAN_LIMIT)
        choose_by_scan(batch, outcomes, thresholds, negative, lowest);
    else
        choose_by_search(batch, outcomes, thresholds, negative);
}

VECTORISED static uint64_t *match(const sampler_batch *batch, uint32_t outcomes, uint32_t outcome)
{
    size_t words = plane_words(batch->rounds);
    uint64_t *restrict same = scratch(batch, MATCH);
    plane_fill(same, ~(uint64_t)0, words);
    for (uint32_t bit = 0; (outcomes - 1) >> bit; bit++) {
        const uint64_t *index = scratch(batch, INDEX + bit), clear = ~bits_spread(outcome, bit);
        for (size_t w = 0; w < words; w++)
            same[w] &= index[w] ^ clear;
    }
    return same;
}

/* Makes every choice once, for the rounds in ALIVE. */
VECTORISED static void toggle_once(const sampler_batch *batch, const sampler *from, uint64_t *flips, uint64_t *sign)
{
    size_t words = plane_words(batch->rounds);
    const uint64_t *thresholds = from->thresholds, *alive = scratch(batch, ALIVE);
    const uint8_t *negative = from->negative;
    const uint32_t *start = from->sets.start;
    for (uint32_t c = 0; c < from->choice_count; c++) {
        sampler_choice choice = from->choices[c];
        choose(batch, choice.outcomes, thresholds, negative, from->unused_bits);
        thresholds += choice.outcomes - 1;
        negative += choice.outcomes;
        plane_and(scratch(batch, NEGATIVE), alive, words);
        plane_xor(sign, scratch(batch, NEGATIVE), words);
        uint32_t sets = choice.by_bits ? index_bits(choice.outcomes) : choice.outcomes;
        for (uint32_t set = 0; set < sets; set++, start++) {
            uint64_t *drew = choice.by_bits ? scratch(batch, INDEX + set) : match(batch, choice.outcomes, set);
            plane_and(drew, alive, words);
            for (uint32_t i = start[0]; i < start[1]; i++)
                plane_xor(flips + from->sets.items[i] * words, drew, words);
        }
    }
}

void sampler_toggle(const sampler_batch *batch, const sampler *from, uint64_t *flips, uint64_t *sign)
{
    size_t words = plane_words(batch->rounds);
    plane_fill(scratch(batch, ALIVE), ~(uint64_t)0, words);
    if (!from->steps)
        toggle_once(batch, from, flips, sign);
    /* Every step runs even when no round is left alive, so that time does not tell the largest k. */
    for (uint32_t step = 0; step < from->steps; step++) {
        sampler_coin(batch, from->go_on[step], scratch(batch, COIN));
        plane_and(scratch(batch, ALIVE), scratch(batch, COIN), words);
        plane_xor(sign, scratch(batch, ALIVE), words);
        toggle_once(batch, from, flips, sign);
    }
}

void sampler_pick(const sampler_batch *batch, const sampler *from, uint64_t *sign)
{
    choose(batch, from->choices[0].outcomes, from->thresholds, from->negative, from->unused_bits);
    plane_xor(sign, scratch(batch, NEGATIVE), plane_words(batch->rounds));
}

const uint64_t *sampler_rounds_with(const sampler_batch *batch, uint32_t outcomes, uint32_t outcome)
{
    return match(batch, outcomes, outcome);
}
