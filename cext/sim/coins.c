/* The simulator's random planes: coins, and a noise model's flips. */
#include "lanes.h"

/* Of each uniform number. The first ones decide seven stretches in eight; the rest are drawn only if needed. */
enum { COIN_BITS = 53, FIRST_BITS = 12 };

void sim_seed(sim_random *random, sim_random *seeds)
{
    for (uint32_t i = 0; i < 4; i++)
        for (uint32_t l = 0; l < SIM_LANES; l++)
            random->state[i][l] = lanes_random(seeds, l);
}

/* A whole word, or the end of a plane. */
INLINE void copy_part(void *to, const void *from, size_t left)
{
    if (left >= sizeof(sim_word))
        bytes_copy(to, from, sizeof(sim_word));
    else
        bytes_copy(to, from, left);
}

INLINE uint32_t bit_mask(uint64_t threshold, uint32_t bit)
{
    return (uint32_t)bits_spread(threshold, bit);
}

INLINE int any_set(const sim_word *word)
{
    uint32_t any = 0;
    FOR_LANES(l) any |= word->of[l];
    return any != 0;
}

/* A round's uniform number is below its threshold if the threshold has a 1 in the first bit in which they differ. */
INLINE void toss(sim_random *restrict random, const uint64_t thresholds[3], const uint8_t *top, const uint8_t *pole,
                 uint8_t *plane, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += sizeof(sim_word)) {
        CACHE_ALIGNED sim_word heads, open, is_top = {{0}}, is_pole = {{0}};
        if (pole)
            copy_part(&is_top, top + at, bytes - at), copy_part(&is_pole, pole + at, bytes - at);
        FOR_LANES(l) heads.of[l] = 0, open.of[l] = ~0u;
        for (uint32_t bit = COIN_BITS; bit-- && (bit >= COIN_BITS - FIRST_BITS || any_set(&open));) {
            uint32_t equator = bit_mask(thresholds[0], bit);
            uint32_t zero = bit_mask(thresholds[1], bit), one = bit_mask(thresholds[2], bit);
            FOR_LANES(l) {
                uint32_t of_pole = (is_top.of[l] & one) | (~is_top.of[l] & zero);
                uint32_t set = (is_pole.of[l] & of_pole) | (~is_pole.of[l] & equator);
                uint32_t differ = open.of[l] & lanes_random(random, l);
                heads.of[l] |= differ & set, open.of[l] ^= differ;
            }
        }
        copy_part(plane + at, &heads, bytes - at);
    }
}

/* In units of 2^-COIN_BITS, and short of 1 by one of them at least. */
static uint64_t threshold_of(double probability)
{
    uint64_t certain = (uint64_t)1 << COIN_BITS;
    return probability >= 1 ? certain - 1 : probability > 0 ? (uint64_t)(probability * (double)certain) : 0;
}

VECTORISED static void coins(sim_random *shared, const double odds[3], const uint8_t *top, const uint8_t *pole,
                             uint8_t *plane, size_t bytes)
{
    CACHE_ALIGNED sim_random random = *shared;
    uint64_t thresholds[3] = {threshold_of(odds[0]), threshold_of(odds[1]), threshold_of(odds[2])};
    if (pole)
        toss(&random, thresholds, top, pole, plane, bytes);
    else
        toss(&random, thresholds, NULL, NULL, plane, bytes);
    *shared = random;
}

void sim_coins(sim_random *random, double probability, uint8_t *plane, size_t bytes)
{
    coins(random, (double[3]){probability}, NULL, NULL, plane, bytes);
}

void sim_coins_by_state(sim_random *random, const double odds[3], const uint8_t *top, const uint8_t *pole,
                        uint8_t *plane, size_t bytes)
{
    coins(random, odds, top, pole, plane, bytes);
}

static const uint32_t LANE_BITS[SIM_LANES] = {
    1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768,
};

/* Here a tile is consecutive rounds, as `scale` lists them. */
VECTORISED static void scaled_coins(sim_random *shared, float threshold, const float *scale, uint8_t *plane,
                                    size_t bytes)
{
    CACHE_ALIGNED sim_random random = *shared;
    for (size_t at = 0; at < bytes; at += SIM_LANES / 8, scale += SIM_LANES) {
        uint32_t bits = 0;
        FOR_LANES(l) {
            float drawn = (float)(int32_t)(lanes_random(&random, l) >> 1);
            bits |= LANE_BITS[l] & (0 - (uint32_t)(drawn < threshold * scale[l]));
        }
        plane[at] = (uint8_t)bits;
        if (at + 1 < bytes)
            plane[at + 1] = (uint8_t)(bits >> 8);
    }
    *shared = random;
}

static void draw_events(sim_random *random, double probability, const float *scale, uint8_t *plane, size_t bytes)
{
    if (scale)
        scaled_coins(random, (float)(probability * 0x1p31), scale, plane, bytes);
    else
        sim_coins(random, probability, plane, bytes);
}

static uint32_t pick_entry(sim_random *random, const sim_noise *noise)
{
    double drawn = (lanes_random(random, 0) + 0.5) * 0x1p-32 * noise->probability[noise->count - 1];
    uint32_t entry = 0;
    for (uint32_t span = noise->count; span > 1; span -= span / 2)
        entry += (span / 2) * (drawn >= noise->probability[entry + span / 2 - 1]);
    return entry;
}

void sim_flips(sim_random *random, const sim_noise *noise, const float *scale, uint8_t *flips, uint8_t *events,
               size_t bytes)
{
    if (!noise->exclusive || noise->count < 2) {
        for (uint32_t entry = 0; entry < noise->count; entry++) {
            draw_events(random, noise->probability[entry], scale, events, bytes);
            for (uint32_t i = noise->start[entry]; i < noise->start[entry + 1]; i++) {
                uint8_t *restrict plane = flips + noise->items[i] * bytes;
                for (size_t at = 0; at < bytes; at++)
                    plane[at] ^= events[at];
            }
        }
        return;
    }
    draw_events(random, noise->probability[noise->count - 1], scale, events, bytes);
    for (size_t at = 0; at < bytes; at += 8)
        for (uint64_t left = bytes_word(events + at, bytes - at); left; left &= left - 1) {
            uint32_t entry = pick_entry(random, noise), bit = bits_count((left - 1) & ~left);
            for (uint32_t i = noise->start[entry]; i < noise->start[entry + 1]; i++)
                flips[noise->items[i] * bytes + at + bit / 8] ^= (uint8_t)(1u << (bit % 8));
        }
}
