/* Measured rounds: the server sends the graph state, and the client's analyser measures each vertex.
 *
 *   computation  detector 0 is |+> at (-1)^a phi + pi (r ^ the neighbours' a), with no correction; in Z, the pole |r>
 *   test         in S, |+> at (pi / 2) [odd degree in S] + pi r; outside it, the pole |r>
 *
 * These are the angles that a server would be told for theta = 0, so the kinds of round share one formula.
 * Here r swaps the two detectors, and the results in Z stand in for the dummies' bits. */
#include "workspace.h"

/* Scratch planes, clear of those that angle_encode uses. */
enum { FIRST = 16, SECOND, COIN, POLES };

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
VECTORISED static void decode_clicks(client *c, uint32_t vertex, uint64_t must_give_0)
{
    size_t words = plane_words(c->rounds);
    const uint64_t *first = workspace_plane(c, CLIENT_SCRATCH, FIRST), *coin = workspace_plane(c, CLIENT_SCRATCH, COIN);
    const uint64_t *second = workspace_plane(c, CLIENT_SCRATCH, SECOND), *test = workspace_plane(c, CLIENT_TEST, 0);
    uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *doubled = workspace_plane(c, CLIENT_DOUBLED, 0);
    uint64_t *dropped = workspace_plane(c, CLIENT_DROPPED, 0), *outcome = workspace_plane(c, CLIENT_OUTCOME, vertex);
    uint64_t *r = workspace_z_pad(c, vertex);
    INDEPENDENT for (size_t w = 0; w < words; w++) {
        uint64_t both = first[w] & second[w];
        uint64_t result = r[w] ^ second[w] ^ (both & coin[w]);
        live[w] &= first[w] | second[w];
        doubled[w] |= both;
        outcome[w] ^= result;
        dropped[w] |= outcome[w] & ~test[w] & must_give_0;
        r[w] = result; /* where a dummy's bit would be */
    }
}

void client_clicks(client *c, const uint8_t *is_output, const uint8_t *clicks)
{
    size_t bytes = plane_bytes(c->rounds), vertices = c->job.vertices;
    sampler_batch batch = {&c->source, c->rounds, workspace_plane(c, CLIENT_SCRATCH, 0)};
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        bytes_copy(workspace_plane(c, CLIENT_SCRATCH, FIRST), clicks + vertex * bytes, bytes);
        bytes_copy(workspace_plane(c, CLIENT_SCRATCH, SECOND), clicks + (vertices + vertex) * bytes, bytes);
        sampler_uniform(&batch, workspace_plane(c, CLIENT_SCRATCH, COIN), 1);
        decode_clicks(c, vertex, bits_spread(!is_output[vertex], 0));
    }
}
