/* A batch's secrets, and the states that the device prepares from them. */
#include "../sparse.h"
#include "workspace.h"

enum { PLACES, BEGUN, FRESH }; /* scratch planes */

size_t client_planes_before(const client_job *job, client_group group)
{
    return workspace_planes_before(job, group);
}

static sampler_batch batch_of(client *c)
{
    return (sampler_batch){&c->source, c->rounds, workspace_plane(c, CLIENT_SCRATCH, 0)};
}

VECTORISED static void draw_term(client *c)
{
    const client_job *job = &c->job;
    sampler_batch batch = batch_of(c);
    size_t words = plane_words(c->rounds);
    uint32_t terms = job->terms.choices[0].outcomes, bits = workspace_change_bits(job);
    sampler_pick(&batch, &job->terms, workspace_plane(c, CLIENT_SIGN, 0));
    for (uint32_t term = 0; term < terms; term++) {
        const uint64_t *drew = sampler_rounds_with(&batch, terms, term);
        uint64_t *plane = workspace_plane(c, CLIENT_TAIL, bits);
        workspace_note_term(c, drew, term);
        for (uint32_t place = 0; place < job->tail_size; place++) {
            uint32_t change = job->term_changes[(size_t)term * job->tail_size + place];
            for (uint32_t bit = 0; bit < bits; bit++, plane += words)
                plane_xor_if(plane, drew, bits_spread(change, bit), words);
        }
    }
}

/* Comes between the cancellation's draw and the term's, while the sign is the cancellation's alone. */
VECTORISED static void mark_uncancelled(client *c)
{
    size_t words = plane_words(c->rounds);
    uint64_t *restrict marks = workspace_plane(c, CLIENT_UNCANCELLED, 0);
    plane_fill(marks, ~(uint64_t)0, words);
    plane_xor(marks, workspace_plane(c, CLIENT_SIGN, 0), words);
    for (uint32_t v = 0; v < c->job.vertices; v++) {
        const uint64_t *restrict z = workspace_plane(c, CLIENT_OUTCOME, v);
        for (size_t w = 0; w < words; w++)
            marks[w] &= ~z[w];
    }
}

/* Every round has drawn both; S stays in the tests alone and z in the computations alone. */
VECTORISED static void keep_by_type(client *c)
{
    size_t words = plane_words(c->rounds);
    const uint64_t *test = workspace_plane(c, CLIENT_TEST, 0);
    for (uint32_t v = 0; v < c->job.vertices; v++) {
        uint64_t *restrict z = workspace_plane(c, CLIENT_OUTCOME, v);
        plane_and(workspace_plane(c, CLIENT_SUBSET, v), test, words);
        for (size_t w = 0; w < words; w++)
            z[w] &= ~test[w];
    }
}

/* The workspace is all zeros here: new, or wiped after the last batch. */
void client_begin(client *c, uint32_t rounds)
{
    const client_job *job = &c->job;
    c->rounds = rounds;
    sampler_batch batch = batch_of(c);
    uint64_t *live = workspace_plane(c, CLIENT_LIVE, 0), *test = workspace_plane(c, CLIENT_TEST, 0);
    uint64_t *sign = workspace_plane(c, CLIENT_SIGN, 0), *subset = workspace_plane(c, CLIENT_SUBSET, 0);

    plane_of_all(live, rounds);
    /* What is left comes from the tally, so a voided or interrupted round returns its type. */
    if (job->test_quota)
        sampler_quota(&batch, job->test_quota - c->tally.tests, job->total_rounds - c->tally.rounds, test);
    else
        sampler_coin(&batch, job->test_probability, test);
    if (job->colours.choice_count)
        sampler_toggle(&batch, &job->colours, subset, sign);
    else
        sampler_uniform(&batch, subset, job->vertices);
    sampler_uniform(&batch, workspace_plane(c, CLIENT_X_PAD, 0), job->vertices);
    sampler_toggle(&batch, &job->cancellation, workspace_plane(c, CLIENT_OUTCOME, 0), sign);
    mark_uncancelled(c);
    draw_term(c);
    if (job->quantities.settings)
        quantities_draw(c);
    if (job->fraction_bits)
        angle_round(c);
    keep_by_type(c);
}

/* Planes only grow and move up, so going backwards overwrites nothing that is still to be read. */
static void copy_planes(client *c, uint32_t shots)
{
    size_t bytes = plane_bytes(c->rounds), narrow = 8 * plane_words(c->rounds);
    c->rounds = (uint32_t)(8 * bytes * shots);
    size_t wide = 8 * plane_words(c->rounds);
    for (size_t plane = workspace_planes_before(&c->job, CLIENT_SCRATCH); plane--;) {
        uint8_t *from = (uint8_t *)c->workspace + plane * narrow, *to = (uint8_t *)c->workspace + plane * wide;
        for (size_t at = bytes; at--;)
            to[at] = from[at];
        for (size_t done = bytes, all = bytes * shots; done < all; done *= 2)
            bytes_copy(to + done, to, done < all - done ? done : all - done);
        for (size_t at = bytes * shots; at < wide; at++)
            to[at] = 0;
    }
}

void client_repeat(client *c, uint32_t shots)
{
    copy_planes(c, shots);
    sampler_batch batch = batch_of(c);
    uint64_t *sign = workspace_plane(c, CLIENT_SIGN, 0), *flips = workspace_plane(c, CLIENT_OUTCOME, 0);
    plane_fill(sign, 0, plane_words(c->rounds));
    plane_fill(flips, 0, c->job.vertices * plane_words(c->rounds));
    sampler_toggle(&batch, &c->job.cancellation, flips, sign);
    mark_uncancelled(c);
    keep_by_type(c);
}

/* For a vertex's qubits in every round, where the rounds fill whole words. */
VECTORISED static void list_all(client *c, uint32_t vertex, uint64_t *restrict out, size_t stride)
{
    size_t words = plane_words(c->rounds);
    uint32_t bits = c->job.angle_bits;
    vertex_role role = workspace_role(c, vertex);
    uint64_t *pads = workspace_theta(c, vertex);
    sampler_batch batch = batch_of(c);
    sampler_uniform(&batch, pads, bits + 1);
    for (uint32_t bit = 0; bit <= bits; bit++)
        for (size_t w = 0; w < words; w++)
            out[bit * stride + w] =
                state_plane(bit, bits, pads[bit * words + w], pads[bits * words + w], role_dummy(role, w));
}

/* For the wanted ones. Which they are is public. */
VECTORISED static size_t list_some(client *c, uint32_t vertex, const uint8_t *wanted, uint64_t *out, size_t stride,
                                   size_t at)
{
    size_t words = plane_words(c->rounds), bytes = plane_bytes(c->rounds);
    uint32_t bits = c->job.angle_bits;
    const uint64_t *begun = workspace_plane(c, CLIENT_SCRATCH, BEGUN);
    vertex_role role = workspace_role(c, vertex);
    uint64_t *pads = workspace_theta(c, vertex), *restrict places = workspace_plane(c, CLIENT_SCRATCH, PLACES);
    uint8_t *fresh = (uint8_t *)workspace_plane(c, CLIENT_SCRATCH, FRESH);
    if (!wanted)
        wanted = (const uint8_t *)begun;
    size_t found = sparse_words(wanted, bytes, places);
    /* Pads are drawn for each word that holds a wanted qubit. The last word may be short. */
    size_t spans = found ? 8 * (found - 1) + sparse_span(bytes, (size_t)places[found - 1]) : 0;
    secret_bytes(&c->source, fresh, (bits + 1) * spans);
    for (size_t i = 0; i < found; i++, fresh += (bits + 1) * 8) {
        size_t w = (size_t)places[i], span = sparse_span(bytes, w);
        uint64_t mask = begun[w] & bytes_word(wanted + 8 * w, span);
        uint64_t dummy = role_dummy(role, w), r = bytes_word(fresh + bits * span, 8);
        for (uint32_t bit = 0; bit <= bits; bit++) {
            uint64_t pad = bytes_word(fresh + bit * span, 8);
            pads[bit * words + w] ^= (pads[bit * words + w] ^ pad) & mask;
            sparse_append(out + bit * stride, at, bits_gather(state_plane(bit, bits, pad, r, dummy), mask));
        }
        at += bits_count(mask);
    }
    return at;
}

size_t client_states(client *c, client_stage stage, const uint8_t *wanted, uint64_t *out, size_t stride)
{
    size_t count = 0, bytes = plane_bytes(c->rounds);
    plane_of_all(workspace_plane(c, CLIENT_SCRATCH, BEGUN), c->rounds);
    for (size_t i = 0; i < stage.count; i++)
        if (wanted || c->rounds % 64) {
            count = list_some(c, stage.vertices[i], wanted ? wanted + i * bytes : NULL, out, stride, count);
        } else {
            list_all(c, stage.vertices[i], out + count / 64, stride);
            count += c->rounds;
        }
    return count;
}

VECTORISED static void clear_dummies(uint8_t *restrict plane, const uint8_t *restrict dummy, size_t bytes)
{
    for (size_t at = 0; at < bytes; at++)
        plane[at] &= (uint8_t)~dummy[at];
}

void client_redraw(client *c, uint8_t *states, size_t count)
{
    size_t bytes = (count + 7) / 8;
    uint32_t bits = c->job.angle_bits;
    secret_bytes(&c->source, states, bits * bytes);
    for (uint32_t bit = 0; bit + 1 < bits; bit++)
        clear_dummies(states + bit * bytes, states + bits * bytes, bytes);
    for (uint32_t bit = 0; count % 8 && bit < bits; bit++)
        states[(bit + 1) * bytes - 1] &= (uint8_t)((1u << count % 8) - 1);
}

void client_settle(client *c, client_stage stage, const uint8_t *states)
{
    size_t words = plane_words(c->rounds), bytes = (stage.count * c->rounds + 7) / 8;
    uint32_t bits = c->job.angle_bits;
    for (size_t i = 0; i < stage.count; i++) {
        uint32_t v = stage.vertices[i];
        vertex_role role = workspace_role(c, v);
        uint64_t *theta = workspace_theta(c, v), *r = workspace_z_pad(c, v);
        for (size_t w = 0; w < words; w++) {
            uint64_t dummy = role_dummy(role, w), sent = 0;
            for (uint32_t bit = 0; bit < bits; bit++) {
                sent = sparse_read(states + bit * bytes, bytes, i * c->rounds + 64 * w);
                theta[bit * words + w] ^= (theta[bit * words + w] ^ sent) & ~dummy;
            }
            r[w] ^= (r[w] ^ sent) & dummy;
        }
    }
}

void client_wipe(client *c)
{
    size_t words = workspace_planes_before(&c->job, CLIENT_END) * plane_words(c->rounds);
    secret_wipe(c->workspace, words * sizeof(uint64_t));
    /* The spent part of the buffer still holds this batch's last pads. */
    secret_wipe(c->source.buffer, sizeof c->source.buffer - c->source.left);
    c->rounds = 0;
}
