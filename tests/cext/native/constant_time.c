/* Runs whole batches with every secret marked undefined, so that valgrind reports each branch or
 * address that depends on one. Given an argument, it adds such a branch to show that this works. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <valgrind/memcheck.h>

#include "client/client.h"
#include "frame/lists.h"

#define SECRET(object) VALGRIND_MAKE_MEM_UNDEFINED(&(object), sizeof(object))
#define HALF ((uint64_t)1 << (SAMPLER_PRECISION - 1))

enum { VERTICES = 3, BITS = 5, MOST_ROUNDS = 1100, WORDS = MOST_ROUNDS * VERTICES / 64 + 2 };
enum { READ = 1 << CHANGE_READOUT, IN_Z = 1 << CHANGE_IN_Z };

static const uint32_t around_start[] = {0, 1, 3, 4}, around[] = {1, 0, 2, 1}, tail[] = {1, 2};
static const uint32_t source_start[] = {0, 0, 1, 3}, sources[] = {CORRECTS_X, CORRECTS_Z, 1 | CORRECTS_X};
static const sampler_choice three[] = {{3, 0}}, two[] = {{2, 0}};
static const uint64_t shares[] = {HALF, HALF + HALF / 2}, go_on[] = {HALF, HALF / 3};
static const uint8_t signs[] = {0, 1, 1};
static const uint32_t order[] = {0, 1, 2}, named[] = {5, 0, 31};
static const uint8_t is_output[] = {0, 0, 1};
static const client_stage whole = {VERTICES, order};

/* As a caller that keeps the lists does, with some of the qubits lost. */
static void list_again(client *c, size_t count, const uint8_t *lost)
{
    uint8_t first[(BITS + 1) * WORDS * 8] = {0}, again[(BITS + 1) * WORDS * 8];
    uint64_t poles[WORDS] = {0};
    SECRET(first);
    size_t bytes = (count + 7) / 8, wanted = lists_count(lost, bytes), stride = (wanted + 7) / 8;
    lists_pick(lost, bytes, first + BITS * bytes, poles);
    memcpy(again + BITS * stride, poles, stride);
    client_redraw(c, again, wanted);
    lists_file(again, stride, BITS + 1, lost, bytes, first);
    client_settle(c, whole, first);
}

static int run_batch(uint32_t rounds, int variant)
{
    uint32_t angles[VERTICES] = {3, 17, 8}, changes[] = {4, READ, 36, READ | IN_Z | 16};
    uint64_t weights[] = {HALF}, odd[3] = {0}, states[BITS + 1][WORDS] = {{0}};
    uint8_t key[32] = {1}, term_signs[] = {0, 1}, wire[BITS * WORDS * 8], wanted[WORDS * 8], bits[WORDS * 8];
    SECRET(key), SECRET(angles), SECRET(changes), SECRET(weights), SECRET(term_signs);
    for (size_t i = 0; i < sizeof wanted; i++)
        wanted[i] = (uint8_t)(37 * i), bits[i] = (uint8_t)(i * i);

    vertex_sets sets = {3, around_start, around};
    client c = {.tally.odd = odd};
    c.job = (client_job){
        .vertices = VERTICES, .angle_bits = BITS, .fraction_bits = variant ? 7 : 0, .own_bits = 2, .angles = angles,
        .neighbours = sets, .sources = {3, source_start, sources},
        .tail_size = 2, .tail = tail, .term_changes = changes,
        .terms = {1, two, weights, term_signs, {0}, 0, NULL, 0},
        .cancellation = {1, three, shares, signs, sets, variant == 1 ? 2 : 0, go_on, variant ? 32 : 0},
        .colours = {variant == 2, three, shares, signs, sets, 0, NULL, 0},
        .test_probability = HALF + 12345, .test_quota = variant ? rounds : 0, .total_rounds = 4 * rounds,
        .watched = sets, .count_passed = variant == 1,
    };
    /* Three settings, the second with two ways. */
    const uint32_t first_way[] = {0, 1, 3, 4}, first_readout[] = {0, 2, 3, 4, 5};
    uint64_t way_shares[] = {0, HALF + 7, 0, 0};
    uint32_t way_changes[] = {0, 4, 8, IN_Z, 16, 20, 24, IN_Z | 28};
    uint8_t reads[] = {1, 0, 0, 1, 1, 1, 0, 1, 1, 0};
    int64_t sums[5] = {0};
    client_mean uncancelled[5] = {{0, 0}};
    SECRET(way_shares), SECRET(way_changes), SECRET(reads);
    c.tally.sums = sums;
    c.tally.uncancelled_each = uncancelled;
    if (variant == 3)
        c.job.quantities =
            (client_quantities){3, first_way, way_shares, 4, 2, order + 1, way_changes, first_readout, 2, order + 1, reads};
    c.workspace = calloc(client_planes_before(&c.job, CLIENT_END) * ((rounds + 63) / 64), 8);
    secret_from_key(&c.source, key);
    for (int batch = 0; batch < 2; batch++) {
        client_begin(&c, rounds);
        client_states(&c, whole, NULL, states[0], WORDS);
        client_states(&c, whole, wanted, states[0], WORDS);
        list_again(&c, rounds * VERTICES, wanted);
        for (uint32_t v = 0; v < VERTICES; v++) {
            client_angles(&c, &v, 1, wire);
            client_absorb(&c, &v, 1, bits, v ? NULL : wanted);
        }
        client_count(&c);
        client_wipe(&c);
    }
    /* Then a passive block. */
    client_passive server = {order, is_output};
    uint32_t kept[] = {0, 63, 64, 700, MOST_ROUNDS - 1};
    client_begin(&c, rounds);
    client_block(&c, &server, named, states[0], WORDS);
    client_survivors(&c, &server, kept, rounds == 1 ? 1 : rounds == MOST_ROUNDS ? 5 : 4, bits + 3);
    client_count(&c);
    client_wipe(&c);
    /* Then measured rounds. The clicks tell of the bases, so they are secret too. */
    uint8_t clicks[2 * WORDS * 8] = {0};
    uint8_t rules[VERTICES] = {1, 2, 2};
    SECRET(clicks), SECRET(rules);
    client_begin(&c, rounds);
    client_bases(&c, (uint8_t *)states);
    client_clicks(&c, order, rules, clicks);
    client_count(&c);
    client_wipe(&c);
    /* The same with several shots a round. */
    client_begin(&c, rounds > 1 ? 200 : 1);
    client_bases(&c, (uint8_t *)states);
    client_repeat(&c, 5);
    client_clicks(&c, order, rules, clicks);
    client_decode(&c);
    client_wipe(&c);
    /* Then steered rounds, in two stages. */
    uint64_t heard[2 * WORDS * VERTICES] = {0}, scratch[(BITS + 1) * WORDS] = {0}, singles[2];
    client_begin(&c, rounds);
    for (uint32_t v = 0; v < VERTICES; v++) {
        client_stage stage = {v ? 2 - v : 2, order + 2 * !!v};
        for (int again = 0; again < 2; again++) {
            size_t listed = client_steer(&c, stage, again ? wanted : NULL, scratch, (uint8_t *)states);
            client_heralds(&c, stage, again ? wanted : NULL, clicks, listed, heard);
        }
        client_angles(&c, &v, 1, wire);
        client_absorb(&c, &v, 1, bits, NULL);
    }
    client_close_steered(&c, heard, singles);
    client_count(&c);
    client_wipe(&c);
    free(c.workspace);
    return (int)c.tally.failed;
}

int main(int argc, char **argv)
{
    for (int variant = 0; variant < 4; variant++) {
        int failed = run_batch(1, variant) + run_batch(1024, variant) + run_batch(MOST_ROUNDS, variant);
        if (argc > 1 && failed & 1)
            puts(argv[1]);
    }
    return 0;
}
