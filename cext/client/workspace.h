/* Where each plane of a batch lies in the caller's workspace. */
#ifndef VBPEC_WORKSPACE_H
#define VBPEC_WORKSPACE_H

#include "client.h"
#include "plane.h"

INLINE size_t workspace_planes_before(const client_job *job, client_group group)
{
    size_t vertices = job->vertices, wide = job->angle_bits + 1;
    const size_t sizes[CLIENT_END] = {
        1, 1, 1, 1, vertices, vertices, vertices, vertices * wide, (job->tail_size + 1) * wide,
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

#endif
