/* The client's side of a batch of rounds. Freestanding: the caller owns all memory.
 *
 * A batch is client_begin, its stages, client_count and client_wipe. A stage is client_states until the server holds
 * the stage's qubits, and then client_angles and client_absorb for some vertices in order. Test and computation rounds
 * run the same instructions on the same addresses. */
#ifndef VBPEC_CLIENT_H
#define VBPEC_CLIENT_H

#include "sampler.h"

#define CLIENT_SETTING_BITS 16

/* The bits of a *change*, which is what a term or a way does at one vertex. From CHANGE_ANGLE up, it is XORed onto
 * the angle. An output that is measured in Z is sent as a dummy, or analysed at a pole. */
typedef enum { CHANGE_READOUT, CHANGE_IN_Z, CHANGE_ANGLE } client_change_bit;

/* The sums that a source's bit adds to, sX and sZ. They lie above its vertex's number. */
typedef enum { CORRECTS_X = 0x10000000, CORRECTS_Z = 0x20000000 } client_corrects;

/* A run of several values. A round serves one setting, measures in one of its ways, and adds to the sum of each
 * read-out of that way. The job's own terms are then one, which reads nothing out. */
typedef struct {
    uint32_t settings;             /* below 2^CLIENT_SETTING_BITS; 0 for a run of one value */
    const uint32_t *first_way;     /* by setting, and one more */
    const uint64_t *thresholds;    /* secret; by way: the running sum of probability within its setting */
    uint32_t way_count;
    uint32_t varied_count;
    const uint32_t *varied;        /* vertices of the tail */
    const uint32_t *changes;       /* secret; [way][varied], with no CHANGE_READOUT */
    const uint32_t *first_readout; /* by way, and one more */
    uint32_t output_count;
    const uint32_t *outputs;
    const uint8_t *reads;          /* secret; [read-out][output] */
} client_quantities;

typedef struct {
    uint32_t vertices;
    uint32_t angle_bits;
    /* An angle has so many bits more, below the grid's step. Each round adds a secret number of that length, and
     * cuts them off. Its top own_bits are drawn for each vertex, and the others once for the round. */
    uint32_t fraction_bits;
    uint32_t own_bits;
    const uint32_t *angles; /* secret; whole turns are 2^(angle_bits + fraction_bits) */
    vertex_sets neighbours;
    /* For each vertex, the earlier ones whose decoded bits correct it, each with its client_corrects flags. None is an
     * output. */
    vertex_sets sources;
    /* The tail is the public set of vertices where the observable's terms may differ. */
    uint32_t tail_size;
    const uint32_t *tail;         /* ascending; their places count from 1 */
    const uint32_t *term_changes; /* secret; [term][place - 1] */
    sampler terms;
    sampler cancellation;
    sampler colours;           /* no choices: general traps; else the traps are one colour, checked singly */
    uint64_t test_probability; /* each round's own coin, as in sampler_coin ... */
    uint64_t test_quota;       /* ... or, if not 0, exactly this many tests among total_rounds */
    uint64_t total_rounds;
    vertex_sets watched;
    uint32_t count_passed; /* 0: count failed traps with chi = -1; 1: count all traps with chi y = -1 */
    client_quantities quantities;
} client_job;

typedef struct {
    int64_t sum; /* of the results */
    int64_t rounds;
} client_mean;

typedef struct {
    uint64_t rounds;
    uint64_t tests;
    uint64_t failed;
    uint64_t voided;
    uint64_t double_clicks; /* rounds with one on any vertex ... */
    uint64_t doubled_tests; /* ... and the tests among them */
    int64_t signed_sum; /* of sign times result, over the computation rounds */
    uint64_t *odd;      /* one count a watched set */
    int64_t *sums;      /* as signed_sum, for each read-out of a run of several values */
    client_mean uncancelled;       /* the computations in CLIENT_UNCANCELLED ... */
    client_mean *uncancelled_each; /* ... and the same for each read-out of a run of several values */
} client_tally;

/* The workspace's groups of planes, in order. */
typedef enum {
    CLIENT_LIVE,    /* rounds not voided */
    CLIENT_TEST,
    CLIENT_SIGN,
    CLIENT_RESULT,  /* once decoded: the trap failed, or sign times result is -1 */
    CLIENT_DROPPED, /* measured computations that are not kept; their result is 0 */
    CLIENT_DOUBLED, /* rounds with a double click */
    CLIENT_SUBSET,  /* a plane a vertex: S */
    CLIENT_OUTCOME, /* a plane a vertex: z, then b ^ r ^ z once measured; in Z, r ^ a ^ sX after client_count */
    CLIENT_X_PAD,   /* a plane a vertex: a */
    CLIENT_PADS,    /* angle_bits + 1 a vertex: theta, then r, which is also a dummy's bit */
    CLIENT_RAISED,  /* with fraction_bits, a plane a vertex: its angle is rounded up */
    CLIENT_TAIL,    /* a plane for each bit of each place's change, in the drawn term; place 0 is empty */
    CLIENT_SETTING, /* with several values: the setting's number ... */
    CLIENT_WAY,     /* ... and, if any setting has several ways, the uniform number that picks one */
    CLIENT_TERM,    /* the number of the drawn term or, with several values, of the drawn way */
    CLIENT_UNCANCELLED, /* rounds that drew no cancelling flip or sign; once decoded, the kept computations among them */
    CLIENT_SCRATCH,
    CLIENT_END
} client_group;

typedef struct {
    client_job job;
    client_tally tally;
    secret_source source;
    uint32_t rounds;
    uint64_t *workspace; /* client_planes_before(CLIENT_END) planes for the largest batch */
} client;

/* The vertices whose qubits one stage delivers. */
typedef struct {
    size_t count;
    const uint32_t *vertices;
} client_stage;

size_t client_planes_before(const client_job *job, client_group group);
void client_begin(client *c, uint32_t rounds);
/* Draws fresh pads for the wanted qubits (a wire plane for each vertex of the stage; NULL for all) and lists their
 * states, vertex by vertex, in angle_bits + 1 planes of `stride` zeroed words, with one to spare
 * unless all are wanted and the rounds fill whole words. The last plane marks dummies, whose bit is in the top
 * angle plane. Returns how many states there are. Void rounds are listed too. */
size_t client_states(client *c, client_stage stage, const uint8_t *wanted, uint64_t *out, size_t stride);
/* Another way to send qubits again, for a caller that keeps the lists. client_redraw completes a list of `count`
 * states, as wire planes, whose last plane is there already. client_settle then takes the first list of client_states,
 * with the latest state of each qubit. The pads that are in no state have not left, and stay. */
void client_redraw(client *c, uint8_t *states, size_t count);
void client_settle(client *c, client_stage stage, const uint8_t *states);
/* Writes angle_bits wire planes for each vertex. None of them may depend on another's outcome. */
void client_angles(client *c, const uint32_t *vertices, size_t count, uint8_t *out);
/* Takes a wire plane of bits for each vertex, and one of voided rounds, which may be NULL. */
void client_absorb(client *c, const uint32_t *vertices, size_t count, const uint8_t *bits, const uint8_t *voided);
/* The rounds of the batch that are not void. */
uint64_t client_survivor_count(const client *c);
/* Fills CLIENT_RESULT. client_count does that too, and then adds the batch to the tally. */
void client_decode(client *c);
void client_count(client *c);
/* The part of client_count that adds a decoded batch to the sums of a run of several values. */
void client_count_values(client *c);
void client_wipe(client *c);

/* With a passive server, client_block and client_survivors stand between client_begin and client_count. */
typedef struct {
    const uint32_t *order;
    const uint8_t *is_output; /* one a vertex; at least one is */
} client_passive;

/* Lists states as client_states does, but slot by slot, for a server that will measure at these angles. */
void client_block(client *c, const client_passive *server, const uint32_t *angles, uint64_t *out, size_t stride);
/* Voids all but these slots, which the caller has checked: they rise, and lie in the block. `bits` is a wire
 * plane of `count` items for each output, lowest vertex first. */
void client_survivors(client *c, const client_passive *server, const uint32_t *slots, uint32_t count,
                      const uint8_t *bits);

/* With an analyser, client_bases and client_clicks stand between client_begin and client_count.
 * client_bases writes the state of each detector 0: for each of a state's angle_bits + 1 planes, a wire plane a vertex. */
void client_bases(client *c, uint8_t *out);
/* The bits of a vertex's rule: what must be 0 for a computation to be kept. */
typedef enum { KEEP_NEEDS_BIT_0, KEEP_NEEDS_NO_X } client_keep_bit;
/* Takes a wire plane for each vertex's detector 0, then one for each detector 1, and decodes them in the flow's
 * `order`. A round is void unless every vertex clicked. `rules` is secret, and has an entry a vertex. */
void client_clicks(client *c, const uint32_t *order, const uint8_t *rules, const uint8_t *clicks);
/* For rounds of many shots, between client_bases and client_clicks. The batch becomes one of `shots` copies, side by
 * side and each of whole bytes, for which the workspace must have room. Each copy draws its own cancelling flips. The
 * job must have `quantities`, and client_decode and client_count_values then stand in for client_count. */
void client_repeat(client *c, uint32_t shots);

/* Where an analyser steers the server's qubits, client_steer and client_heralds stand in for client_states.
 * client_steer writes the state of detector 0 for each wanted qubit, as wire planes, and returns their number. Its
 * `scratch` is zeroed, and as large as the list of client_states with a word to spare in each plane. */
size_t client_steer(client *c, client_stage stage, const uint8_t *wanted, uint64_t *scratch, uint8_t *out);
/* Takes the clicks of that list: a wire plane for detector 0, then one for detector 1. It returns how many qubits had
 * any. `heard` keeps each qubit's latest, in two planes for each vertex of the graph. */
uint64_t client_heralds(client *c, client_stage stage, const uint8_t *wanted, const uint8_t *clicks, size_t listed,
                        uint64_t *heard);
/* Before client_count: voids each round with a qubit that had no click, and marks those with a double click.
 * `singles` gets each detector's lone clicks, in the rounds that are left. */
void client_close_steered(client *c, const uint64_t *heard, uint64_t singles[2]);

#endif
