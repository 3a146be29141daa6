/* The per-vertex code: padded angles out, decoded bits in.
 *
 *   computation  delta = (-1)^(a ^ sX) phi + theta + pi (r ^ sZ ^ the neighbours' a)
 *   test         delta = (pi / 2) [odd degree in S] + theta + pi r
 *
 * A dummy's theta is in no state, so either formula gives it a uniform angle. */
#include "workspace.h"

enum { NEGATE, HALF_TURN, QUARTER_TURN, CARRY, SUM };
enum { CACHED_WORDS = 256 }; /* so many of each plane that the adder reads stay in the first cache */

INLINE uint64_t bits_carry(uint64_t a, uint64_t b, uint64_t carry)
{
    return (a & b) | (carry & (a | b));
}

/* Adds a uniform number to each angle's fraction, and keeps the carry. A fraction of 0 is never raised. */
VECTORISED static void carry_fractions(client *c)
{
    const client_job *job = &c->job;
    size_t words = plane_words(c->rounds);
    uint32_t shared_bits = job->fraction_bits - job->own_bits;
    uint64_t *uniform = workspace_plane(c, CLIENT_SCRATCH, 0);
    sampler_batch batch = {&c->source, c->rounds, uniform};
    sampler_uniform(&batch, uniform, shared_bits);
    for (uint32_t vertex = 0; vertex < job->vertices; vertex++) {
        uint64_t *restrict carry = workspace_plane(c, CLIENT_RAISED, vertex);
        sampler_uniform(&batch, uniform + shared_bits * words, job->own_bits);
        for (uint32_t bit = 0; bit < job->fraction_bits; bit++) {
            const uint64_t *change = workspace_change(c, vertex, CHANGE_ANGLE + bit), *added = uniform + bit * words;
            uint64_t base = bits_spread(job->angles[vertex], bit);
            INDEPENDENT for (size_t w = 0; w < words; w++) carry[w] = bits_carry(base ^ change[w], added[w], carry[w]);
        }
    }
}

void angle_round(client *c)
{
    carry_fractions(c);
}

INLINE void find_turns(const client *c, uint32_t vertex, angle_kind kind, uint64_t *restrict negate,
                       uint64_t *restrict half, uint64_t *restrict quarter)
{
    const client_job *job = &c->job;
    size_t words = plane_words(c->rounds);
    const uint64_t *test = workspace_plane(c, CLIENT_TEST, 0), *r = workspace_z_pad(c, vertex);

    bytes_copy(negate, workspace_plane(c, CLIENT_X_PAD, vertex), words * sizeof *negate);
    plane_fill(half, 0, words);
    workspace_add_set(c, CLIENT_X_PAD, &job->neighbours, vertex, half);
    if (kind == ANGLE_CORRECTED) {
        workspace_add_correction(c, vertex, CORRECTS_X, negate);
        workspace_add_correction(c, vertex, CORRECTS_Z, half);
    }
    plane_fill(quarter, 0, words);
    workspace_add_set(c, CLIENT_SUBSET, &job->neighbours, vertex, quarter);
    for (size_t w = 0; w < words; w++) {
        negate[w] &= ~test[w];
        half[w] = (half[w] & ~test[w]) ^ r[w];
    }
}

VECTORISED static void encode(const client *c, uint32_t vertex, angle_kind kind, uint8_t *out, size_t stride)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(c->rounds);
    uint32_t bits = c->job.angle_bits, lowest = c->job.fraction_bits;
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *test = workspace_plane(c, CLIENT_TEST, 0);
    uint64_t *negate = workspace_plane(c, CLIENT_SCRATCH, NEGATE);
    uint64_t *half = workspace_plane(c, CLIENT_SCRATCH, HALF_TURN);
    uint64_t *quarter = workspace_plane(c, CLIENT_SCRATCH, QUARTER_TURN);
    uint64_t *restrict carry = workspace_plane(c, CLIENT_SCRATCH, CARRY);
    uint64_t *sum = workspace_plane(c, CLIENT_SCRATCH, SUM);

    find_turns(c, vertex, kind, negate, half, quarter);
    /* A ripple-carry adder; -phi is its complement with a carry in. So phi + 1 takes one too, and -(phi + 1) none. */
    bytes_copy(carry, negate, words * sizeof *carry);
    if (lowest) {
        const uint64_t *raised = workspace_plane(c, CLIENT_RAISED, vertex);
        for (size_t w = 0; w < words; w++)
            carry[w] ^= raised[w] & ~test[w];
    }
    for (size_t first = 0; first < words; first += CACHED_WORDS) {
        size_t end = first + CACHED_WORDS < words ? first + CACHED_WORDS : words;
        int is_short = 8 * end > bytes; /* then a wire plane cannot take its last word whole */
        for (uint32_t bit = 0; bit < bits; bit++) {
            const uint64_t *theta = workspace_theta(c, vertex) + bit * words;
            const uint64_t *change = workspace_change(c, vertex, CHANGE_ANGLE + lowest + bit);
            uint64_t base = bits_spread(c->job.angles[vertex], lowest + bit);
            uint64_t is_half = bits_spread(bit == bits - 1, 0), is_quarter = bits_spread(bit == bits - 2, 0);
            loose_word *to = is_short ? sum : (loose_word *)(out + bit * stride);
            INDEPENDENT for (size_t w = first; w < end; w++) {
                uint64_t phi = (((base ^ change[w]) & ~test[w]) ^ negate[w]) | (quarter[w] & is_quarter);
                to[w] = (phi ^ theta[w] ^ carry[w] ^ (half[w] & is_half)) & live[w];
                carry[w] = bits_carry(phi, theta[w], carry[w]);
            }
            if (is_short)
                bytes_copy(out + bit * stride + 8 * first, sum + first, bytes - 8 * first);
        }
    }
}

void angle_encode(const client *c, uint32_t vertex, angle_kind kind, uint8_t *out, size_t stride)
{
    encode(c, vertex, kind, out, stride);
}

void client_angles(client *c, const uint32_t *vertices, size_t count, uint8_t *out)
{
    size_t bytes = plane_bytes(c->rounds);
    for (size_t i = 0; i < count; i++)
        encode(c, vertices[i], ANGLE_CORRECTED, out + i * c->job.angle_bits * bytes, bytes);
}

VECTORISED static void absorb(client *c, uint32_t vertex, const uint8_t *restrict bits)
{
    size_t bytes = plane_bytes(c->rounds);
    uint8_t *restrict outcome = (uint8_t *)workspace_plane(c, CLIENT_OUTCOME, vertex);
    const uint8_t *r = (const uint8_t *)workspace_z_pad(c, vertex);
    for (size_t at = 0; at < bytes; at++)
        outcome[at] ^= r[at] ^ bits[at];
}

void client_absorb(client *c, const uint32_t *vertices, size_t count, const uint8_t *bits, const uint8_t *voided)
{
    size_t bytes = plane_bytes(c->rounds);
    uint8_t *live = (uint8_t *)workspace_plane(c, CLIENT_LIVE, 0);
    for (size_t i = 0; i < count; i++)
        absorb(c, vertices[i], bits + i * bytes);
    for (size_t at = 0; voided && at < bytes; at++)
        live[at] &= (uint8_t)~voided[at];
}
