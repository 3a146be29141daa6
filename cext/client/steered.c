/* Steered rounds: the server keeps half of |00> + |11>, and the client's analyser measures the other half.
 *
 *   the state wanted   detector 0     after the click m, the server holds
 *   |+> at theta       |+> at -theta  |+> at theta + pi m
 *   the dummy |d>      |d>            |d ^ m>
 *
 * So m is added to that pad, and the round goes on as an interactive one. */
#include "../sparse.h"
#include "workspace.h"

enum { COIN, CLICKED };

/* Negates each angle of a list. A bit of -theta is that of theta, inverted if any lower one is set. A pole has no lower
 * bit, and so stays as it is. The list's first plane is used up. */
VECTORISED static void mirror(uint64_t *listed, size_t stride, uint32_t bits, size_t bytes, uint8_t *restrict out)
{
    uint8_t *restrict lower = (uint8_t *)listed;
    bytes_copy(out, lower, bytes);
    for (uint32_t bit = 1; bit < bits; bit++) {
        const uint8_t *restrict theta = (const uint8_t *)(listed + bit * stride);
        for (size_t at = 0; at < bytes; at++) {
            out[bit * bytes + at] = theta[at] ^ lower[at];
            lower[at] |= theta[at];
        }
    }
    bytes_copy(out + bits * bytes, listed + bits * stride, bytes);
}

size_t client_steer(client *c, client_stage stage, const uint8_t *wanted, uint64_t *scratch, uint8_t *out)
{
    size_t stride = (stage.count * c->rounds + 63) / 64 + 1, planes = c->job.angle_bits + 1;
    size_t count = client_states(c, stage, wanted, scratch, stride);
    mirror(scratch, stride, c->job.angle_bits, (count + 7) / 8, out);
    secret_wipe(scratch, planes * stride * sizeof *scratch);
    return count;
}

/* Adds to the pads the clicks of the qubits in the plane CLICKED. A double click is a fair coin. */
VECTORISED static void add_clicks(client *c, uint32_t vertex, const uint64_t *first, const uint64_t *second)
{
    size_t words = plane_words(c->rounds);
    vertex_role role = workspace_role(c, vertex);
    const uint64_t *coin = workspace_plane(c, CLIENT_SCRATCH, COIN);
    const uint64_t *clicked = workspace_plane(c, CLIENT_SCRATCH, CLICKED);
    uint64_t *r = workspace_z_pad(c, vertex), *half_turn = r - words;
    INDEPENDENT for (size_t w = 0; w < words; w++) {
        uint64_t m = (second[w] ^ (first[w] & second[w] & coin[w])) & clicked[w], dummy = role_dummy(role, w);
        half_turn[w] ^= m & ~dummy;
        r[w] ^= m & dummy;
    }
}

/* Files one vertex's part of a list of clicks, which starts at `at`, and returns where the next vertex's starts. */
VECTORISED static size_t file_clicks(client *c, const uint8_t *wanted, const uint8_t *clicks, size_t size, size_t at,
                                     uint64_t *restrict first, uint64_t *restrict second)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(c->rounds);
    uint64_t *restrict clicked = workspace_plane(c, CLIENT_SCRATCH, CLICKED);
    plane_of_all(clicked, c->rounds);
    if (!wanted && c->rounds % 64 == 0) {
        bytes_copy(first, clicks + at / 8, bytes);
        bytes_copy(second, clicks + size + at / 8, bytes);
        return at + c->rounds;
    }
    for (size_t w = 0; w < words; w++) {
        uint64_t mask = clicked[w] &= wanted ? bytes_word(wanted + 8 * w, sparse_span(bytes, w)) : ~(uint64_t)0;
        first[w] = (first[w] & ~mask) | bits_scatter(sparse_read(clicks, size, at), mask);
        second[w] = (second[w] & ~mask) | bits_scatter(sparse_read(clicks + size, size, at), mask);
        at += bits_count(mask);
    }
    return at;
}

VECTORISED static uint64_t count_heralds(const uint64_t *first, const uint64_t *second, const uint64_t *clicked,
                                         size_t words)
{
    uint64_t heralds = 0;
    for (size_t w = 0; w < words; w++)
        heralds += bits_count((first[w] | second[w]) & clicked[w]);
    return heralds;
}

uint64_t client_heralds(client *c, client_stage stage, const uint8_t *wanted, const uint8_t *clicks, size_t listed,
                        uint64_t *heard)
{
    size_t words = plane_words(c->rounds), at = 0;
    uint64_t heralds = 0;
    sampler_batch batch = {&c->source, c->rounds, workspace_plane(c, CLIENT_SCRATCH, 0)};
    for (size_t i = 0; i < stage.count; i++) {
        uint64_t *first = heard + 2 * words * stage.vertices[i], *second = first + words;
        const uint8_t *own = wanted ? wanted + i * plane_bytes(c->rounds) : NULL;
        at = file_clicks(c, own, clicks, (listed + 7) / 8, at, first, second);
        sampler_uniform(&batch, workspace_plane(c, CLIENT_SCRATCH, COIN), 1);
        add_clicks(c, stage.vertices[i], first, second);
        heralds += count_heralds(first, second, workspace_plane(c, CLIENT_SCRATCH, CLICKED), words);
    }
    return heralds;
}

VECTORISED static void close_steered(client *c, const uint64_t *heard, uint64_t singles[2])
{
    size_t words = plane_words(c->rounds);
    uint64_t *restrict live = workspace_plane(c, CLIENT_LIVE, 0);
    uint64_t *restrict doubled = workspace_plane(c, CLIENT_DOUBLED, 0);
    const uint64_t *end = heard + 2 * words * c->job.vertices;
    for (const uint64_t *first = heard; first < end; first += 2 * words)
        for (size_t w = 0; w < words; w++) {
            live[w] &= first[w] | first[words + w];
            doubled[w] |= first[w] & first[words + w];
        }
    uint64_t zeros = 0, ones = 0;
    for (const uint64_t *first = heard; first < end; first += 2 * words)
        for (size_t w = 0; w < words; w++) {
            zeros += bits_count(live[w] & ~first[words + w]);
            ones += bits_count(live[w] & ~first[w]);
        }
    singles[0] = zeros, singles[1] = ones;
}

void client_close_steered(client *c, const uint64_t *heard, uint64_t singles[2])
{
    close_steered(c, heard, singles);
}
