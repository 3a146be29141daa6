/* A measuring client's clicks, drawn from a table. The rounds are sorted by their bases, a plane at a time, so that
 * those which agree on the first few vertices share the work of taking those axes away. */
#include "lanes.h"

typedef struct {
    const sim_light *light;
    const uint8_t *bases;
    uint32_t angle_bits;
    const double *turns;
    size_t plane_bytes;
    uint8_t *clicks;
} batch;

/* What is left of the table once the vertices before `vertex` have their bases, and where the next such part goes. */
typedef struct {
    uint32_t vertex;
    size_t size;
    double *rows, *next;
} part;

/* Moves the rounds whose bit is 0 to the front, and returns how many they are. */
static size_t partition(const uint8_t *plane, uint32_t *rounds, size_t count)
{
    size_t zeros = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t round = rounds[i];
        rounds[i] = rounds[zeros], rounds[zeros] = round;
        zeros += !(plane[round / 8] >> round % 8 & 1);
    }
    return zeros;
}

/* Takes the first axis away: what is left is the sum of its rows, each times that term of the state. */
static part apply_state(const batch *all, part from, uint32_t state)
{
    uint32_t terms = all->light->terms, bits = all->angle_bits, pole = state >> bits;
    size_t size = from.size / terms;
    double *out = from.next, re = 1, im = 0, wave_re = 1, wave_im = 0, was;
    bytes_copy(out, from.rows + (pole ? terms - 2 + (state >> (bits - 1) & 1) : 0) * size, size * sizeof *out);
    for (uint32_t bit = 0; bit < bits; bit++)
        if (state >> bit & 1) {
            const double *turn = all->turns + 2 * bit;
            was = re, re = re * turn[0] - im * turn[1], im = was * turn[1] + im * turn[0];
        }
    for (uint32_t term = 1; !pole && term < terms - 2; term += 2) {
        const double *cosines = from.rows + term * size, *sines = cosines + size;
        was = wave_re, wave_re = wave_re * re - wave_im * im, wave_im = was * im + wave_im * re;
        for (size_t i = 0; i < size; i++)
            out[i] += wave_re * cosines[i] + wave_im * sines[i];
    }
    return (part){from.vertex + 1, size, out, out + size};
}

/* Draws a pattern for each of these rounds, and returns the slots that they should take in all. */
static double draw(const batch *all, part odds, const uint32_t *rounds, size_t count)
{
    double total = 0;
    for (size_t i = 0; i < odds.size; i++)
        odds.rows[i] = total += odds.rows[i] > 0 ? odds.rows[i] : 0;
    size_t bytes = all->plane_bytes, vertices = all->light->vertices;
    for (size_t i = 0; i < count; i++) {
        double drawn = (lanes_random(all->light->random, i % SIM_LANES) + 0.5) * 0x1p-32 * total;
        uint32_t pattern = 0, round = rounds[i];
        for (uint32_t span = (uint32_t)odds.size; span > 1; span -= span / 2)
            pattern += (span / 2) * (drawn >= odds.rows[pattern + span / 2 - 1]);
        for (size_t v = vertices; v--; pattern /= 3) {
            uint32_t both = pattern % 3 + 1;
            all->clicks[v * bytes + round / 8] |= (uint8_t)((both & 1) << round % 8);
            all->clicks[(vertices + v) * bytes + round / 8] |= (uint8_t)((both >> 1) << round % 8);
        }
    }
    return (double)count / total;
}

/* These rounds agree on the vertices before `left.vertex`, and on the planes of its `state` below `plane`. */
static double descend(const batch *all, part left, uint32_t plane, uint32_t state, uint32_t *rounds, size_t count)
{
    if (!count)
        return 0;
    if (left.vertex == all->light->vertices)
        return draw(all, left, rounds, count);
    if (plane > all->angle_bits)
        return descend(all, apply_state(all, left, state), 0, 0, rounds, count);
    const uint8_t *bits = all->bases + ((size_t)plane * all->light->vertices + left.vertex) * all->plane_bytes;
    size_t zeros = partition(bits, rounds, count);
    double slots = descend(all, left, plane + 1, state, rounds, zeros);
    return slots + descend(all, left, plane + 1, state | 1u << plane, rounds + zeros, count - zeros);
}

double sim_clicks(const sim_light *light, const uint8_t *bases, uint32_t angle_bits, const double *turns,
                  uint32_t *rounds, size_t count, uint8_t *clicks)
{
    const batch all = {light, bases, angle_bits, turns, (count + 7) / 8, clicks};
    return descend(&all, (part){0, light->size, light->table, light->scratch}, 0, 0, rounds, count);
}
