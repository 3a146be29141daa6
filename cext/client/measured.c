/* Measured rounds: the server sends the graph state, and the client's analyser measures each vertex.
 *
 *   computation  detector 0 is |+> at (-1)^a phi + pi (r ^ the neighbours' a), with no correction; in Z, the pole |r>
 *   test         in S, |+> at (pi / 2) [odd degree in S] + pi r; outside it, the pole |r>
 *
 * These are the angles that a server would be told for theta = 0, so the kinds of round share one formula.
 * Here r swaps the two detectors, and the results in Z stand in for the dummies' bits.
 *
 * A computation's corrections are made afterwards, on its bits: sZ inverts one, and so does sX if it was measured in Y.
 * At any angle but a multiple of pi / 2 that fails, and the vertex's rule then drops the computation. */
#include "workspace.h"

/* Scratch planes, clear of those that angle_encode uses. */
enum { FIRST = 16, SECOND, COIN, POLES, X_SUM, Z_SUM };

/* Turns the angles of the vertices that are measured in Z into poles. */
VECTORISED static void mark_poles(const client *c, uint32_t vertex, uint8_t *restrict out, size_t stride)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(c->rounds);
    uint32_t bits = c->job.angle_bits;
    vertex_role role = workspace_role(c, vertex);
    const uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0);
    const uint8_t *r = (const uint8_t *)workspace_z_pad(c, vertex);
    uint64_t *poles = workspace_plane(c, CLIENT_SCRATCH, POLES);
    INDEPENDENT for (size_t w = 0; w < words; w++) poles[w] = role_dummy(role, w) & live[w];
    for (uint32_t bit = 0; bit <= bits; bit++, out += stride)
        for (size_t at = 0; at < bytes; at++)
            out[at] = (uint8_t)state_plane(bit, bits, out[at], r[at], ((const uint8_t *)poles)[at]);
}

void client_bases(client *c, uint8_t *out)
{
    size_t bytes = plane_bytes(c->rounds), stride = c->job.vertices * bytes;
    sampler_batch batch = {&c->source, c->rounds, workspace_plane(c, CLIENT_SCRATCH, 0)};
    for (uint32_t vertex = 0; vertex < c->job.vertices; vertex++) {
        sampler_uniform(&batch, workspace_z_pad(c, vertex), 1);
        angle_encode(c, vertex, ANGLE_UNCORRECTED, out + vertex * bytes, stride);
        mark_poles(c, vertex, out + vertex * bytes, stride);
    }
}

/* Decodes one vertex from the planes FIRST, SECOND and COIN. */
VECTORISED static void decode_clicks(client *c, uint32_t vertex)
{
    size_t words = plane_words(c->rounds);
    const uint64_t *first = workspace_plane(c, CLIENT_SCRATCH, FIRST), *coin = workspace_plane(c, CLIENT_SCRATCH, COIN);
    const uint64_t *second = workspace_plane(c, CLIENT_SCRATCH, SECOND);
    uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *doubled = workspace_plane(c, CLIENT_DOUBLED, 0);
    uint64_t *outcome = workspace_plane(c, CLIENT_OUTCOME, vertex), *r = workspace_z_pad(c, vertex);
    INDEPENDENT for (size_t w = 0; w < words; w++) {
        uint64_t both = first[w] & second[w];
        uint64_t result = r[w] ^ second[w] ^ (both & coin[w]);
        live[w] &= first[w] | second[w];
        doubled[w] |= both;
        outcome[w] ^= result;
        r[w] = result; /* where a dummy's bit would be */
    }
}

/* Corrects the vertex's bit in the computations, and drops those that break its rule. */
VECTORISED static void correct_afterwards(client *c, uint32_t vertex, uint8_t rule)
{
    size_t words = plane_words(c->rounds);
    uint32_t quarter_turn = c->job.fraction_bits + c->job.angle_bits - 2;
    const uint64_t *test = workspace_plane(c, CLIENT_TEST, 0);
    const uint64_t *change = workspace_change(c, vertex, CHANGE_ANGLE + quarter_turn);
    uint64_t *x = workspace_plane(c, CLIENT_SCRATCH, X_SUM), *z = workspace_plane(c, CLIENT_SCRATCH, Z_SUM);
    uint64_t *dropped = workspace_plane(c, CLIENT_DROPPED, 0), *outcome = workspace_plane(c, CLIENT_OUTCOME, vertex);
    uint64_t base = bits_spread(c->job.angles[vertex], quarter_turn);
    uint64_t needs_bit_0 = bits_spread(rule, KEEP_NEEDS_BIT_0), needs_no_x = bits_spread(rule, KEEP_NEEDS_NO_X);
    plane_fill(x, 0, words);
    plane_fill(z, 0, words);
    workspace_add_correction(c, vertex, CORRECTS_X, x);
    workspace_add_correction(c, vertex, CORRECTS_Z, z);
    INDEPENDENT for (size_t w = 0; w < words; w++) {
        uint64_t in_y = base ^ change[w];
        outcome[w] ^= (z[w] ^ (x[w] & in_y)) & ~test[w];
        dropped[w] |= ((outcome[w] & needs_bit_0) | (x[w] & needs_no_x)) & ~test[w];
    }
}

void client_clicks(client *c, const uint32_t *order, const uint8_t *rules, const uint8_t *clicks)
{
    size_t bytes = plane_bytes(c->rounds), vertices = c->job.vertices;
    sampler_batch batch = {&c->source, c->rounds, workspace_plane(c, CLIENT_SCRATCH, 0)};
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        bytes_copy(workspace_plane(c, CLIENT_SCRATCH, FIRST), clicks + vertex * bytes, bytes);
        bytes_copy(workspace_plane(c, CLIENT_SCRATCH, SECOND), clicks + (vertices + vertex) * bytes, bytes);
        sampler_uniform(&batch, workspace_plane(c, CLIENT_SCRATCH, COIN), 1);
        decode_clicks(c, vertex);
    }
    for (uint32_t place = 0; place < vertices; place++)
        correct_afterwards(c, order[place], rules[order[place]]);
}
