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

INLINE size_t workspace_planes_before(const client_job *job, client_group group)
{
    size_t vertices = job->vertices, wide = job->angle_bits + 1;
    const size_t sizes[CLIENT_END] = {
        1, 1, 1, 1, 1, 1, vertices, vertices, vertices, vertices * wide, (job->tail_size + 1) * wide,
        job->quantities.settings ? CLIENT_SETTING_BITS : 0, workspace_way_planes(job), SAMPLER_SCRATCH_PLANES,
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

/* The drawn term's change to the vertex's angle, then whether it reads the vertex out. */
INLINE uint64_t *workspace_tail(const client *c, size_t vertex)
{
    return workspace_plane(c, CLIENT_TAIL, (size_t)c->job.tail_slot[vertex] * (c->job.angle_bits + 1));
}

/* XORs into `parity` the group's planes of the vertices in one set. */
INLINE void workspace_add_set(const client *c, client_group group, const vertex_sets *sets, uint32_t set,
                              uint64_t *parity)
{
    for (uint32_t i = sets->start[set]; i < sets->start[set + 1]; i++)
        plane_xor(parity, workspace_plane(c, group, sets->items[i]), plane_words(c->rounds));
}

/* Writes a vertex's padded angle as wire planes, `stride` bytes apart. */
typedef enum { ANGLE_UNCORRECTED, ANGLE_CORRECTED } angle_kind; /* for the outcomes so far */
void angle_encode(const client *c, uint32_t vertex, angle_kind kind, uint8_t *out, size_t stride);

/* Parts of client_begin and client_count, for a run of several values. */
void quantities_draw(client *c);
void quantities_count(client *c);

#endif
