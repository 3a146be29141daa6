/* The per-vertex code: padded angles out, decoded bits in.
 *
 *   computation  delta = (-1)^(a ^ sX) phi + theta + pi (r ^ sZ ^ the neighbours' a)
 *   test         delta = (pi / 2) [odd degree in S] + theta + pi r
 *
 * A dummy's theta is in no state, so the test's formula gives it a uniform angle. */
#include "workspace.h"

enum { NEGATE, HALF_TURN, QUARTER_TURN, CARRY, SUM };

INLINE void find_corrections(const client *c, uint32_t vertex, uint64_t *restrict negate,
                             uint64_t *restrict half, uint64_t *restrict quarter)
{
    const client_job *job = &c->job;
    size_t words = plane_words(c->rounds);
    const uint64_t *test = workspace_plane(c, CLIENT_TEST, 0), *r = workspace_z_pad(c, vertex);

    bytes_copy(negate, workspace_plane(c, CLIENT_X_PAD, vertex), words * sizeof *negate);
    if (job->predecessor[vertex] != CLIENT_NONE)
        plane_xor(negate, workspace_plane(c, CLIENT_OUTCOME, job->predecessor[vertex]), words);
    plane_fill(half, 0, words);
    workspace_add_set(c, CLIENT_X_PAD, &job->neighbours, vertex, half);
    for (uint32_t i = job->neighbours.start[vertex]; i < job->neighbours.start[vertex + 1]; i++) {
        uint32_t corrector = job->predecessor[job->neighbours.items[i]];
        if (corrector != CLIENT_NONE && corrector != vertex)
            plane_xor(half, workspace_plane(c, CLIENT_OUTCOME, corrector), words);
    }
    plane_fill(quarter, 0, words);
    workspace_add_set(c, CLIENT_SUBSET, &job->neighbours, vertex, quarter);
    for (size_t w = 0; w < words; w++) {
        negate[w] &= ~test[w];
        half[w] = (half[w] & ~test[w]) ^ r[w];
    }
}

VECTORISED static void encode(const client *c, uint32_t vertex, uint8_t *out)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(c->rounds);
    uint32_t bits = c->job.angle_bits;
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *test = workspace_plane(c, CLIENT_TEST, 0);
    uint64_t *negate = workspace_plane(c, CLIENT_SCRATCH, NEGATE);
    uint64_t *half = workspace_plane(c, CLIENT_SCRATCH, HALF_TURN);
    uint64_t *quarter = workspace_plane(c, CLIENT_SCRATCH, QUARTER_TURN);
    uint64_t *restrict carry = workspace_plane(c, CLIENT_SCRATCH, CARRY);
    uint64_t *restrict sum = workspace_plane(c, CLIENT_SCRATCH, SUM);

    find_corrections(c, vertex, negate, half, quarter);
    /* A ripple-carry adder; -phi is its complement with a carry in. */
    bytes_copy(carry, negate, words * sizeof *carry);
    for (uint32_t bit = 0; bit < bits; bit++) {
        const uint64_t *theta = workspace_theta(c, vertex) + bit * words;
        const uint64_t *change = workspace_tail(c, vertex) + bit * words;
        uint64_t base = bits_spread(c->job.angles[vertex], bit);
        uint64_t is_half = bits_spread(bit == bits - 1, 0), is_quarter = bits_spread(bit == bits - 2, 0);
        INDEPENDENT for (size_t w = 0; w < words; w++) {
            uint64_t phi = (((base ^ change[w]) & ~test[w]) ^ negate[w]) | (quarter[w] & is_quarter);
            sum[w] = (phi ^ theta[w] ^ carry[w] ^ (half[w] & is_half)) & live[w];
            carry[w] = (phi & theta[w]) | (carry[w] & (phi | theta[w]));
        }
        bytes_copy(out + bit * bytes, sum, bytes);
    }
}

void client_angles(client *c, uint32_t vertex, uint8_t *out)
{
    encode(c, vertex, out);
}

void client_absorb(client *c, uint32_t vertex, const uint8_t *bits, const uint8_t *voided)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(c->rounds);
    uint64_t *outcome = workspace_plane(c, CLIENT_OUTCOME, vertex), *live = workspace_plane(c, CLIENT_LIVE, 0);
    const uint64_t *r = workspace_z_pad(c, vertex);
    for (size_t w = 0; w < words; w++)
        outcome[w] ^= r[w] ^ bytes_word(bits + 8 * w, bytes - 8 * w);
    for (size_t w = 0; voided && w < words; w++)
        live[w] &= ~bytes_word(voided + 8 * w, bytes - 8 * w);
}
