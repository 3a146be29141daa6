/* Runs of several values: which setting each round serves, and a sum for each read-out.
 *
 * Every way of every setting is visited for every round, under a mask, so nothing tells which one a round drew. */
#include "workspace.h"

/* Scratch planes. MATCH + b marks the rounds whose setting agrees with the one in hand from bit b up. */
enum { PRODUCT = 0, CARRY = SAMPLER_PRECISION + CLIENT_SETTING_BITS, UNIFORM };
enum { MATCH = 0, BELOW = CLIENT_SETTING_BITS + 1, BEFORE, DREW, PARITY };

INLINE uint64_t *scratch(const client *c, size_t plane)
{
    return workspace_plane(c, CLIENT_SCRATCH, plane);
}

/* The setting is the whole part of G times a uniform fraction, which is drawn from its lowest bit up. */
VECTORISED static void draw_setting(client *c, const sampler_batch *batch)
{
    size_t words = plane_words(c->rounds);
    uint32_t settings = c->job.quantities.settings;
    uint64_t *restrict carry = scratch(c, CARRY), *restrict uniform = scratch(c, UNIFORM);
    plane_fill(scratch(c, PRODUCT), 0, CARRY * words);
    for (uint32_t place = 0; place < SAMPLER_PRECISION; place++) {
        sampler_uniform(batch, uniform, 1);
        plane_fill(carry, 0, words);
        for (uint32_t bit = 0; settings >> bit; bit++) {
            uint64_t *restrict sum = scratch(c, PRODUCT + place + bit), set = bits_spread(settings, bit);
            for (size_t w = 0; w < words; w++) {
                uint64_t added = uniform[w] & set, before = sum[w];
                sum[w] = before ^ added ^ carry[w];
                carry[w] = (before & added) | (carry[w] & (before | added));
            }
        }
        /* The sum so far is below G * 2^(place + 1), so one plane more holds its carry. */
        plane_xor(scratch(c, PRODUCT + place + workspace_bit_length(settings)), carry, words);
    }
    bytes_copy(workspace_plane(c, CLIENT_SETTING, 0), scratch(c, PRODUCT + SAMPLER_PRECISION),
               workspace_bit_length(settings) * words * sizeof *carry);
}

/* The rounds that serve this setting. Settings come in order, so only the low bits' planes are worked out anew. */
INLINE const uint64_t *rounds_of(const client *c, uint32_t setting)
{
    size_t words = plane_words(c->rounds);
    uint32_t bits = workspace_bit_length(c->job.quantities.settings);
    if (!setting)
        plane_fill(scratch(c, MATCH + bits), ~(uint64_t)0, words);
    for (uint32_t bit = setting ? workspace_bit_length(setting ^ (setting - 1)) : bits; bit--;) {
        const uint64_t *drawn = workspace_plane(c, CLIENT_SETTING, bit), *above = scratch(c, MATCH + bit + 1);
        uint64_t *restrict same = scratch(c, MATCH + bit), clear = ~bits_spread(setting, bit);
        INDEPENDENT for (size_t w = 0; w < words; w++) same[w] = above[w] & (drawn[w] ^ clear);
    }
    return scratch(c, MATCH);
}

/* Those of them that measure in this way. A setting's ways come in order too. */
INLINE const uint64_t *rounds_in(const client *c, const uint64_t *serving, uint32_t setting, uint32_t way)
{
    const client_quantities *all = &c->job.quantities;
    uint32_t first = all->first_way[setting], last = all->first_way[setting + 1] - 1;
    if (first == last)
        return serving;
    size_t words = plane_words(c->rounds);
    uint64_t *restrict below = scratch(c, BELOW), *restrict before = scratch(c, BEFORE);
    uint64_t *restrict drew = scratch(c, DREW);
    if (way == first)
        plane_fill(before, 0, words);
    if (way == last)
        plane_fill(below, ~(uint64_t)0, words);
    else
        sampler_below(workspace_plane(c, CLIENT_WAY, 0), all->thresholds[way], 0, below, words);
    for (size_t w = 0; w < words; w++) {
        drew[w] = serving[w] & below[w] & ~before[w];
        before[w] = below[w];
    }
    return drew;
}

VECTORISED static void change_angles(client *c)
{
    const client_quantities *all = &c->job.quantities;
    size_t words = plane_words(c->rounds);
    for (uint32_t setting = 0; setting < all->settings; setting++) {
        const uint64_t *serving = rounds_of(c, setting);
        for (uint32_t way = all->first_way[setting]; way < all->first_way[setting + 1]; way++) {
            const uint64_t *drew = rounds_in(c, serving, setting, way);
            workspace_note_term(c, drew, way);
            for (uint32_t i = 0; i < all->varied_count; i++) {
                uint32_t change = all->changes[(size_t)way * all->varied_count + i];
                uint64_t *plane = workspace_change(c, all->varied[i], CHANGE_IN_Z);
                for (uint32_t bit = CHANGE_IN_Z; bit < workspace_change_bits(&c->job); bit++, plane += words)
                    plane_xor_if(plane, drew, bits_spread(change, bit), words);
            }
        }
    }
}

void quantities_draw(client *c)
{
    sampler_batch batch = {&c->source, c->rounds, scratch(c, 0)};
    draw_setting(c, &batch);
    sampler_uniform(&batch, workspace_plane(c, CLIENT_WAY, 0), workspace_way_planes(&c->job));
    change_angles(c);
}

VECTORISED static void add_sums(client *c)
{
    const client_quantities *all = &c->job.quantities;
    size_t words = plane_words(c->rounds);
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *test = workspace_plane(c, CLIENT_TEST, 0);
    const uint64_t *dropped = workspace_plane(c, CLIENT_DROPPED, 0);
    const uint64_t *uncancelled = workspace_plane(c, CLIENT_UNCANCELLED, 0);
    uint64_t *restrict negative = scratch(c, PARITY);
    for (uint32_t setting = 0; setting < all->settings; setting++) {
        const uint64_t *serving = rounds_of(c, setting);
        for (uint32_t way = all->first_way[setting]; way < all->first_way[setting + 1]; way++) {
            const uint64_t *drew = rounds_in(c, serving, setting, way);
            int64_t untouched = (int64_t)plane_count_both(drew, uncancelled, words);
            for (uint32_t read = all->first_readout[way]; read < all->first_readout[way + 1]; read++) {
                bytes_copy(negative, workspace_plane(c, CLIENT_SIGN, 0), words * sizeof *negative);
                for (uint32_t i = 0; i < all->output_count; i++)
                    plane_xor_if(negative, workspace_plane(c, CLIENT_OUTCOME, all->outputs[i]),
                                 bits_spread(all->reads[(size_t)read * all->output_count + i], 0), words);
                int64_t sum = 0, negatives = 0;
                for (size_t w = 0; w < words; w++) {
                    uint64_t counted = drew[w] & live[w] & ~test[w] & ~dropped[w];
                    sum += (int64_t)bits_count(counted & ~negative[w]) - (int64_t)bits_count(counted & negative[w]);
                    negatives += (int64_t)bits_count(drew[w] & uncancelled[w] & negative[w]);
                }
                c->tally.sums[read] += sum;
                c->tally.uncancelled_each[read].rounds += untouched;
                c->tally.uncancelled_each[read].sum += untouched - 2 * negatives;
            }
        }
    }
}

void client_count_values(client *c)
{
    add_sums(c);
}
