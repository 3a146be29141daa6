/* Prints what the kernels make of fixed inputs, one named line each, to be compared between platforms. */
#include <stdio.h>

#include "client/client.h"
#include "client/wht.h"
#include "firmware/message.h"
#include "frame/cobs.h"
#include "sim/sim.h"

#define HALF ((uint64_t)1 << (SAMPLER_PRECISION - 1))

enum { VERTICES = 3, BITS = 5, MOST_ROUNDS = 1100, WORDS = MOST_ROUNDS * VERTICES / 64 + 2, PATTERN = 4000 };

int _fltused; /* objects built for MSVC ask for it */

static uint8_t pattern[PATTERN];

static void show(const char *name, const void *data, size_t size)
{
    printf("%s ", name);
    for (size_t i = 0; i < size; i++)
        printf("%02x", ((const uint8_t *)data)[i]);
    printf("\n");
}

static void chacha(void)
{
    static secret_source source;
    uint8_t stream[2 * sizeof source.buffer];
    secret_from_key(&source, pattern);
    secret_bytes(&source, stream, sizeof stream);
    show("chacha", stream, sizeof stream);
}

static void framing(void)
{
    static const size_t sizes[] = {1, 7, 254, 255, 700, PATTERN};
    static uint8_t stuffed[PATTERN + 32];
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        size_t used = cobs_encode(pattern, sizes[i], stuffed);
        show("stuffed", stuffed, used);
        show("unstuffed", stuffed, cobs_decode(stuffed, used, stuffed));
    }
    message_writer out;
    message_frame frame;
    message_start(&out, 0x80000002, 1, MESSAGE_EMITTED, 1);
    message_write_number(&out, 0x123456789);
    message_finish(&out, &frame);
    show("frame", frame.bytes, frame.size);
}

enum { READ = 1 << CHANGE_READOUT, IN_Z = 1 << CHANGE_IN_Z };

static void batch(uint32_t rounds, int passive)
{
    static const uint32_t around_start[] = {0, 1, 3, 4}, around[] = {1, 0, 2, 1}, tail[] = {1, 2};
    static const uint32_t source_start[] = {0, 0, 1, 3}, sources[] = {CORRECTS_X, CORRECTS_Z, 1 | CORRECTS_X};
    static const uint32_t order[] = {0, 1, 2};
    static const uint32_t angles[] = {13, 70, 32};
    static const uint32_t changes[] = {20, READ, 148, READ | IN_Z | 64}, survivors[] = {0, 5, 6, 63, 64};
    static const sampler_choice three[] = {{3, 0}}, two[] = {{2, 0}};
    static const uint64_t shares[] = {HALF, HALF + HALF / 2};
    static const uint8_t signs[] = {0, 1, 1}, is_output[] = {0, 0, 1};
    static uint64_t workspace[100 * WORDS];
    uint64_t odd[3] = {0}, states[BITS + 1][WORDS] = {{0}};
    uint8_t wire[BITS * WORDS * 8];

    vertex_sets sets = {3, around_start, around};
    client c = {.tally.odd = odd, .workspace = workspace};
    c.job = (client_job){
        .vertices = VERTICES, .angle_bits = BITS, .fraction_bits = 2, .own_bits = 1, .angles = angles,
        .neighbours = sets, .sources = {3, source_start, sources},
        .tail_size = 2, .tail = tail, .term_changes = changes,
        .terms = {1, two, shares, signs}, .cancellation = {1, three, shares, signs, sets},
        .test_probability = HALF + 12345, .watched = sets,
    };
    secret_from_key(&c.source, pattern);
    client_begin(&c, rounds);
    if (passive) {
        client_passive server = {order, is_output};
        client_block(&c, &server, angles, states[0], WORDS);
        client_survivors(&c, &server, survivors, 5, pattern + 1);
    } else {
        client_states(&c, (client_stage){VERTICES, order}, NULL, states[0], WORDS);
        for (uint32_t vertex = 0; vertex < VERTICES; vertex++) {
            client_angles(&c, &vertex, 1, wire);
            show("angles", wire, BITS * ((rounds + 7) / 8));
            client_absorb(&c, &vertex, 1, pattern + 200 * vertex, NULL);
        }
    }
    show("states", states, sizeof states);
    client_count(&c);
    uint64_t tally[] = {c.tally.rounds, c.tally.tests, c.tally.failed, (uint64_t)c.tally.signed_sum, odd[0], odd[1], odd[2]};
    show("tally", tally, sizeof tally);
    client_wipe(&c);
}

/* Whole numbers, so that no rounding can differ. */
static void transform(void)
{
    static double values[2048];
    for (size_t i = 0; i < 2048; i++)
        values[i] = pattern[i];
    wht_transform(values, 2048);
    show("wht", values, sizeof values);
}

static void coins(void)
{
    sim_random random;
    uint8_t plane[100];
    for (size_t i = 0; i < sizeof random; i++)
        ((uint8_t *)&random)[i] = pattern[i];
    sim_coins(&random, 0.3, plane, sizeof plane);
    show("coins", plane, sizeof plane);
}

int main(void)
{
    /* Some stretches with many zeros, and some with none. */
    for (size_t i = 0; i < PATTERN; i++)
        pattern[i] = (uint8_t)(i / 600 % 2 ? i * i % 3 : 1 + 37 * i % 255);
    show("pattern", pattern, PATTERN);
    chacha();
    framing();
    batch(1, 0);
    batch(65, 0);
    batch(MOST_ROUNDS, 0);
    batch(MOST_ROUNDS, 1);
    transform();
    coins();
    return 0;
}
