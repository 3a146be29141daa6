/* Decodes a finished batch and adds it to the statistics, at the same cost whatever it held. */
#include "workspace.h"

enum { FAILED, PARITY, ODD_COUNT, COUNTED };

/* A general trap is the product of the graph's stabilisers over S. Its sign is the parity of the
 * edges inside S plus half the number of S's vertices of odd degree there. */
INLINE void decode_general(const client *c, uint64_t *restrict failed)
{
    const vertex_sets *neighbours = &c->job.neighbours;
    size_t words = plane_words(c->rounds);
    uint64_t *restrict odd = workspace_plane(c, CLIENT_SCRATCH, PARITY);
    uint64_t *restrict odd_count = workspace_plane(c, CLIENT_SCRATCH, ODD_COUNT); /* modulo 2 */

    plane_fill(odd_count, 0, words);
    for (uint32_t v = 0; v < c->job.vertices; v++) {
        const uint64_t *inside = workspace_plane(c, CLIENT_SUBSET, v), *dummy_bit = workspace_z_pad(c, v);
        const uint64_t *outcome = workspace_plane(c, CLIENT_OUTCOME, v);
        plane_fill(odd, 0, words);
        for (uint32_t i = neighbours->start[v]; i < neighbours->start[v + 1]; i++) {
            const uint64_t *other = workspace_plane(c, CLIENT_SUBSET, neighbours->items[i]);
            uint64_t once = bits_spread(neighbours->items[i] < v, 0);
            INDEPENDENT for (size_t w = 0; w < words; w++) {
                odd[w] ^= other[w];
                failed[w] ^= inside[w] & other[w] & once;
            }
        }
        INDEPENDENT for (size_t w = 0; w < words; w++) {
            failed[w] ^= (inside[w] & (outcome[w] ^ (odd[w] & odd_count[w]))) ^ (~inside[w] & odd[w] & dummy_bit[w]);
            odd_count[w] ^= inside[w] & odd[w];
        }
    }
}

/* Traps of one colour have only dummies for neighbours, and each must pass. */
INLINE void decode_colours(const client *c, uint64_t *restrict failed)
{
    const vertex_sets *neighbours = &c->job.neighbours;
    size_t words = plane_words(c->rounds);
    uint64_t *restrict expected = workspace_plane(c, CLIENT_SCRATCH, PARITY);

    for (uint32_t v = 0; v < c->job.vertices; v++) {
        const uint64_t *inside = workspace_plane(c, CLIENT_SUBSET, v);
        const uint64_t *outcome = workspace_plane(c, CLIENT_OUTCOME, v);
        plane_fill(expected, 0, words);
        for (uint32_t i = neighbours->start[v]; i < neighbours->start[v + 1]; i++)
            plane_xor(expected, workspace_z_pad(c, neighbours->items[i]), words);
        for (size_t w = 0; w < words; w++)
            failed[w] |= inside[w] & (outcome[w] ^ expected[w]);
    }
}

/* An output that was measured in Z gives its dummy's bit, under its X pad and its X correction. No flip can change
 * that, so the server's bit and the cancelling flip are both left out. The round's sign stays. */
INLINE void decode_in_z(const client *c, uint32_t vertex)
{
    size_t words = plane_words(c->rounds);
    vertex_role role = workspace_role(c, vertex);
    const uint64_t *dummy_bit = workspace_z_pad(c, vertex);
    uint64_t *outcome = workspace_plane(c, CLIENT_OUTCOME, vertex);
    uint64_t *inverted = workspace_plane(c, CLIENT_SCRATCH, PARITY);

    bytes_copy(inverted, workspace_plane(c, CLIENT_X_PAD, vertex), words * sizeof *inverted);
    workspace_add_correction(c, vertex, CORRECTS_X, inverted);
    INDEPENDENT for (size_t w = 0; w < words; w++)
        outcome[w] ^= (outcome[w] ^ dummy_bit[w] ^ inverted[w]) & role.in_z[w] & ~role.test[w];
}

INLINE void decode_computations(const client *c, uint64_t *restrict negative)
{
    size_t words = plane_words(c->rounds);
    bytes_copy(negative, workspace_plane(c, CLIENT_SIGN, 0), words * sizeof *negative);
    for (uint32_t v = 0; v < c->job.vertices; v++) {
        const uint64_t *read = workspace_change(c, v, CHANGE_READOUT);
        const uint64_t *outcome = workspace_plane(c, CLIENT_OUTCOME, v);
        if (!workspace_tail_place(&c->job, v))
            continue;
        decode_in_z(c, v);
        for (size_t w = 0; w < words; w++)
            negative[w] ^= read[w] & outcome[w];
    }
}

/* Leaves the plane FAILED for `count`. */
VECTORISED static void decode(client *c)
{
    size_t words = plane_words(c->rounds);
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *test = workspace_plane(c, CLIENT_TEST, 0);
    const uint64_t *dropped = workspace_plane(c, CLIENT_DROPPED, 0);
    uint64_t *result = workspace_plane(c, CLIENT_RESULT, 0), *failed = workspace_plane(c, CLIENT_SCRATCH, FAILED);
    uint64_t *doubled = workspace_plane(c, CLIENT_DOUBLED, 0), *uncancelled = workspace_plane(c, CLIENT_UNCANCELLED, 0);

    plane_fill(failed, 0, words);
    if (c->job.colours.choice_count)
        decode_colours(c, failed);
    else
        decode_general(c, failed);
    decode_computations(c, result);
    INDEPENDENT for (size_t w = 0; w < words; w++) {
        uncancelled[w] &= live[w] & ~test[w] & ~dropped[w];
        result[w] = ((test[w] & failed[w]) | (~test[w] & ~dropped[w] & result[w])) & live[w];
        doubled[w] &= live[w];
    }
}

VECTORISED static void count(client *c)
{
    size_t words = plane_words(c->rounds);
    client_tally *tally = &c->tally;
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *test = workspace_plane(c, CLIENT_TEST, 0);
    const uint64_t *result = workspace_plane(c, CLIENT_RESULT, 0), *failed = workspace_plane(c, CLIENT_SCRATCH, FAILED);
    const uint64_t *dropped = workspace_plane(c, CLIENT_DROPPED, 0), *doubled = workspace_plane(c, CLIENT_DOUBLED, 0);
    uint64_t *parity = workspace_plane(c, CLIENT_SCRATCH, PARITY);
    uint64_t *counted = workspace_plane(c, CLIENT_SCRATCH, COUNTED);
    uint64_t passed_too = bits_spread(c->job.count_passed, 0);

    for (size_t w = 0; w < words; w++)
        counted[w] = test[w] & live[w] & (failed[w] | passed_too);
    uint64_t rounds = plane_count_both(live, live, words), tests = plane_count_both(live, test, words);
    uint64_t failures = plane_count_both(result, test, words);
    uint64_t negatives = plane_count_both(result, live, words) - failures;
    tally->rounds += rounds;
    tally->voided += c->rounds - rounds;
    tally->tests += tests;
    tally->failed += failures;
    tally->double_clicks += plane_count_both(doubled, doubled, words);
    tally->doubled_tests += plane_count_both(doubled, test, words);
    tally->signed_sum += (int64_t)(rounds - tests - plane_count_both(dropped, live, words)) - 2 * (int64_t)negatives;
    const uint64_t *uncancelled = workspace_plane(c, CLIENT_UNCANCELLED, 0);
    int64_t untouched = (int64_t)plane_count_both(uncancelled, uncancelled, words);
    tally->uncancelled.rounds += untouched;
    tally->uncancelled.sum += untouched - 2 * (int64_t)plane_count_both(uncancelled, result, words);
    for (uint32_t set = 0; set < c->job.watched.count; set++) {
        for (size_t w = 0; w < words; w++)
            parity[w] = failed[w] & passed_too;
        workspace_add_set(c, CLIENT_SUBSET, &c->job.watched, set, parity);
        tally->odd[set] += plane_count_both(parity, counted, words);
    }
}

uint64_t client_survivor_count(const client *c)
{
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0);
    return plane_count_both(live, live, plane_words(c->rounds));
}

void client_decode(client *c)
{
    decode(c);
}

void client_count(client *c)
{
    decode(c);
    count(c);
    if (c->job.quantities.settings)
        client_count_values(c);
}
