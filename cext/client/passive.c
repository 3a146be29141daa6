/* Passive rounds: the server names its angles first, and each state is solved for from them.
 *
 * client_angles gives delta - theta while theta is still zero, so both kinds of round share one formula.
 * Each vertex that is not an output is taken to report 0, which fixes the angles of the vertices after it. */
#include "../comb.h"
#include "../sparse.h"
#include "workspace.h"

/* Scratch planes, clear of those that client_angles uses. An angle has 24 bits at most. */
enum { OFFSET = 16, STATE = 44, BORROW = 72, REPORTED, VOIDED };
enum { STRETCH = 128 }; /* words */

/* theta = delta - offset. A dummy has no angle, and its bit is r. */
VECTORISED static void solve(client *c, uint32_t vertex, uint32_t delta)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(c->rounds);
    uint32_t bits = c->job.angle_bits;
    vertex_role role = workspace_role(c, vertex);
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *r = workspace_z_pad(c, vertex);
    const uint8_t *offset = (const uint8_t *)workspace_plane(c, CLIENT_SCRATCH, OFFSET);
    uint64_t *restrict borrow = workspace_plane(c, CLIENT_SCRATCH, BORROW);
    uint64_t *restrict dummy = workspace_plane(c, CLIENT_SCRATCH, STATE + bits);

    for (size_t w = 0; w < words; w++)
        dummy[w] = role_dummy(role, w) & live[w];
    plane_fill(borrow, 0, words);
    for (uint32_t bit = 0; bit < bits; bit++) {
        uint64_t *restrict state = workspace_plane(c, CLIENT_SCRATCH, STATE + bit);
        uint64_t named = bits_spread(delta, bit), is_top = bits_spread(bit == bits - 1, 0);
        bytes_copy(state, offset + bit * bytes, bytes);
        INDEPENDENT for (size_t w = 0; w < words; w++) {
            uint64_t theta = named ^ state[w] ^ borrow[w];
            borrow[w] = (~named & state[w]) | (~(named ^ state[w]) & borrow[w]);
            state[w] = (theta & ~dummy[w] & live[w]) | (r[w] & dummy[w] & is_top);
        }
    }
}

/* Puts the solved states in their places of the list. */
VECTORISED static void weave(const client *c, uint32_t vertex, uint64_t *restrict out, size_t stride)
{
    size_t vertices = c->job.vertices, words = plane_words(c->rounds);
    size_t listed = ((size_t)c->rounds * vertices + 63) / 64;
    comb teeth[64];
    uint32_t count = comb_words(vertex, c->job.vertices, teeth);
    for (uint32_t bit = 0; bit <= c->job.angle_bits; bit++, out += stride) {
        const uint64_t *state = workspace_plane(c, CLIENT_SCRATCH, STATE + bit);
        /* A stretch at a time, so that the list's words stay in the cache from one tooth to the next. */
        for (size_t start = 0; start < words; start += STRETCH)
            for (uint32_t i = 0; i < count; i++) {
                comb at = teeth[i];
                size_t end = (start + STRETCH) * vertices < listed ? (start + STRETCH) * vertices : listed;
                size_t first = start * vertices + at.word, steps = (end + vertices - 1 - first) / vertices;
                for (size_t w = 0; w < steps; w++)
                    out[first + w * vertices] |= bits_scatter(state[start + w] >> at.first, at.mask);
            }
    }
}

void client_block(client *c, const client_passive *server, const uint32_t *angles, uint64_t *out, size_t stride)
{
    size_t words = plane_words(c->rounds);
    sampler_batch batch = {&c->source, c->rounds, workspace_plane(c, CLIENT_SCRATCH, 0)};
    for (uint32_t i = 0; i < c->job.vertices; i++) {
        uint32_t vertex = server->order[i];
        sampler_uniform(&batch, workspace_z_pad(c, vertex), 1);
        client_angles(c, &vertex, 1, (uint8_t *)workspace_plane(c, CLIENT_SCRATCH, OFFSET));
        solve(c, vertex, angles[vertex]);
        weave(c, vertex, out, stride);
        if (!server->is_output[vertex])
            plane_xor(workspace_plane(c, CLIENT_OUTCOME, vertex), workspace_z_pad(c, vertex), words);
    }
}

/* One bit for each slot that was kept, moved to that slot's place. */
VECTORISED static void spread(const uint8_t *bits, size_t bytes, const uint64_t *voided, size_t words, uint64_t *plane)
{
    for (size_t w = 0, first = 0; w < words; first += bits_count(~voided[w++]))
        plane[w] = bits_scatter(sparse_read(bits, bytes, first), ~voided[w]);
}

/* Marks the slots that are not listed. `flags` has a byte a slot, so that no store waits for the one before. */
VECTORISED static void mark_others(const uint32_t *slots, uint32_t count, uint8_t *restrict flags,
                                   uint8_t *restrict plane, size_t words)
{
    for (size_t slot = 0; slot < 64 * words; slot++)
        flags[slot] = 1;
    UNROLLED for (uint32_t i = 0; i < count; i++) flags[slots[i]] = 0;
    for (size_t at = 0; at < 8 * words; at++)
        plane[at] = (uint8_t)(bytes_word(flags + 8 * at, 8) * 0x0102040810204080u >> 56);
}

void client_survivors(client *c, const client_passive *server, const uint32_t *slots, uint32_t count,
                      const uint8_t *bits)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(count);
    uint64_t *voided = workspace_plane(c, CLIENT_SCRATCH, VOIDED);
    uint64_t *reported = workspace_plane(c, CLIENT_SCRATCH, REPORTED);
    mark_others(slots, count, (uint8_t *)workspace_plane(c, CLIENT_SCRATCH, OFFSET), (uint8_t *)voided, words);
    for (uint32_t vertex = 0; vertex < c->job.vertices; vertex++)
        if (server->is_output[vertex]) {
            spread(bits, bytes, voided, words, reported);
            client_absorb(c, &vertex, 1, (const uint8_t *)reported, (const uint8_t *)voided);
            bits += bytes;
        }
}
