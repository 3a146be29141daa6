/* Where each plane of a batch lies in the caller's workspace. */
#ifndef VBPEC_WORKSPACE_H
#define VBPEC_WORKSPACE_H

#include "client.h"
#include "plane.h"

INLINE uint32_t workspace_bit_length(uint32_t number)
{
    uint32_t bits = 0;
    while (number >> bits)
        bits++;
    return bits;
}

INLINE size_t workspace_way_planes(const client_job *job)
{
    return job->quantities.way_count > job->quantities.settings ? SAMPLER_PRECISION : 0;
}

INLINE uint32_t workspace_term_bits(const client_job *job)
{
    const client_quantities *all = &job->quantities;
    return workspace_bit_length((all->settings ? all->way_count : job->terms.choices[0].outcomes) - 1);
}

INLINE uint32_t workspace_change_bits(const client_job *job)
{
    return CHANGE_ANGLE + job->fraction_bits + job->angle_bits;
}

INLINE size_t workspace_planes_before(const client_job *job, client_group group)
{
    size_t vertices = job->vertices, places = (size_t)job->tail_size + 1;
    const size_t sizes[CLIENT_END] = {
        1, 1, 1, 1, 1, 1, vertices, vertices, vertices, vertices * (job->angle_bits + 1),
        job->fraction_bits ? vertices : 0, places * workspace_change_bits(job),
        job->quantities.settings ? CLIENT_SETTING_BITS : 0, workspace_way_planes(job), workspace_term_bits(job), 1,
        SAMPLER_SCRATCH_PLANES,
    };
    size_t planes = 0;
    UNROLLED for (size_t before = 0; before < (size_t)group; before++) planes += sizes[before];
    return planes;
}

INLINE uint64_t *workspace_plane(const client *c, client_group group, size_t index)
{
    return c->workspace + (workspace_planes_before(&c->job, group) + index) * plane_words(c->rounds);
}

INLINE uint64_t *workspace_theta(const client *c, size_t vertex)
{
    return workspace_plane(c, CLIENT_PADS, vertex * (c->job.angle_bits + 1));
}

INLINE uint64_t *workspace_z_pad(const client *c, size_t vertex)
{
    return workspace_theta(c, vertex) + c->job.angle_bits * plane_words(c->rounds);
}

/* A vertex's place in the tail, or 0 if it has none. */
INLINE size_t workspace_tail_place(const client_job *job, size_t vertex)
{
    size_t place = 0, end = job->tail_size;
    while (place < end) {
        size_t middle = (place + end) / 2;
        if (job->tail[middle] <= vertex)
            place = middle + 1;
        else
            end = middle;
    }
    return place && job->tail[place - 1] == vertex ? place : 0;
}

/* One bit of the drawn term's change at a vertex. Outside the tail, one plane of zeros serves for all. */
INLINE uint64_t *workspace_change(const client *c, size_t vertex, uint32_t bit)
{
    size_t place = workspace_tail_place(&c->job, vertex);
    return workspace_plane(c, CLIENT_TAIL, place ? place * workspace_change_bits(&c->job) + bit : 0);
}

/* Writes a term's or a way's number into CLIENT_TERM, for the rounds that drew it. */
INLINE void workspace_note_term(const client *c, const uint64_t *drew, uint32_t number)
{
    for (uint32_t bit = 0; number >> bit; bit++)
        plane_xor_if(workspace_plane(c, CLIENT_TERM, bit), drew, bits_spread(number, bit), plane_words(c->rounds));
}

/* The planes that say in which rounds a vertex is a dummy: outside a test's S, and in Z in a computation. */
typedef struct {
    const uint64_t *test, *subset, *in_z;
} vertex_role;

INLINE vertex_role workspace_role(const client *c, size_t vertex)
{
    return (vertex_role){workspace_plane(c, CLIENT_TEST, 0), workspace_plane(c, CLIENT_SUBSET, vertex),
                         workspace_change(c, vertex, CHANGE_IN_Z)};
}

INLINE uint64_t role_dummy(vertex_role role, size_t w)
{
    return (role.test[w] & ~role.subset[w]) | (~role.test[w] & role.in_z[w]);
}

/* One plane of the states that these pads stand for: a dummy has no angle, and its bit is r. */
INLINE uint64_t state_plane(uint32_t bit, uint32_t angle_bits, uint64_t pad, uint64_t r, uint64_t dummy)
{
    return (~dummy & pad & bits_spread(bit < angle_bits, 0)) | (dummy & r & bits_spread(bit == angle_bits - 1, 0)) |
           (dummy & bits_spread(bit == angle_bits, 0));
}

/* XORs into `parity` the group's planes of the vertices in one set. */
INLINE void workspace_add_set(const client *c, client_group group, const vertex_sets *sets, uint32_t set,
                              uint64_t *parity)
{
    for (uint32_t i = sets->start[set]; i < sets->start[set + 1]; i++)
        plane_xor(parity, workspace_plane(c, group, sets->items[i]), plane_words(c->rounds));
}

/* XORs a vertex's sX or sZ into `parity`. */
INLINE void workspace_add_correction(const client *c, uint32_t vertex, client_corrects sum, uint64_t *parity)
{
    const vertex_sets *sources = &c->job.sources;
    for (uint32_t i = sources->start[vertex]; i < sources->start[vertex + 1]; i++)
        if (sources->items[i] & (uint32_t)sum)
            plane_xor(parity, workspace_plane(c, CLIENT_OUTCOME, sources->items[i] % CORRECTS_X),
                      plane_words(c->rounds));
}

/* Writes a vertex's padded angle as wire planes, `stride` bytes apart. */
typedef enum { ANGLE_UNCORRECTED, ANGLE_CORRECTED } angle_kind; /* for the outcomes so far */
void angle_encode(const client *c, uint32_t vertex, angle_kind kind, uint8_t *out, size_t stride);

/* Part of client_begin, once the angles are chosen: fills CLIENT_RAISED. */
void angle_round(client *c);

/* Part of client_begin, for a run of several values. */
void quantities_draw(client *c);

#endif
