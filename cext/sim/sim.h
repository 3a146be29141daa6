/* The simulator's physics: state vectors of the live qubits, and random flips.
 *
 * All planes are wire planes: one bit a round, `(rounds + 7) / 8` bytes. A qubit is described by
 * angle_bits + 1 of them, as the device emitted it. Matrices are 2 x 2, by rows. */
#ifndef VBPEC_SIM_H
#define VBPEC_SIM_H

#include <stddef.h>
#include <stdint.h>

#define SIM_LANES 16
#define SIM_STRETCH_ROUNDS 512
#define SIM_MAX_QUBITS 22
#define SIM_NONE 0xffffffff
#define SIM_TERMS 7

typedef struct {
    float re, im;
} sim_complex;

/* One xoshiro128++ generator a lane. Not for secrets. */
typedef struct {
    uint32_t state[4][SIM_LANES];
} sim_random;

/* One amplitude of each round of a tile, which is SIM_LANES rounds. */
typedef struct {
    float re[SIM_LANES], im[SIM_LANES];
} sim_amplitude;

/* One bit of each round of a stretch; see stretch.h. */
typedef struct {
    uint32_t of[SIM_LANES];
} sim_word;

/* What has yet to be done to a stretch's vectors; see ideal.c. */
typedef struct {
    sim_word kept[2]; /* whether to keep the amplitudes in which the slot measured last is 0, and 1 */
    sim_word x[SIM_MAX_QUBITS], z[SIM_MAX_QUBITS];
} sim_owed;

/* One vertex's measurement. Slot i holds a live qubit, and is bit i of an amplitude's index. */
typedef struct {
    uint32_t vertex;
    uint32_t first_added, added; /* in `joining`: qubits that first take the next free slots */
    uint32_t qubits;             /* live after that */
    uint32_t slot;               /* the vertex's */
    uint32_t partners;           /* a mask of the slots that it is entangled with now */
    /* One more neighbour, which takes over the slot so that the vector need not double. With SIM_NONE, the higher
     * slots move down. */
    uint32_t heir;
} sim_step;

typedef struct {
    uint32_t angle_bits, vertices, most_qubits;
    const sim_step *steps; /* in the order of measurement */
    const uint32_t *joining;
    const sim_complex *arrival; /* a matrix for each vertex, applied to its qubit before any gate; ideally 1 */
    sim_complex cz;             /* the gate's phase on |11>; ideally -1 */
    sim_complex detect[4];      /* from the qubit, turned by minus its angle, to the detectors; ideally H */
    uint32_t ideal;             /* all three are that */
    uint32_t rounds;
    const uint8_t *qubits;  /* [plane][vertex] */
    uint32_t backwards;     /* passes alternate, so that each starts on what the last left in the cache */
    sim_amplitude *vectors; /* 2^most_qubits for each SIM_LANES rounds */
    sim_owed *owed;         /* one a stretch */
    sim_random *random;
} sim_register;

/* Takes `count` steps from step `first` on, with angle_bits planes of angles and one plane of bits for each. */
void sim_measure(sim_register *reg, uint32_t first, uint32_t count, const uint8_t *measured, uint8_t *bits);

/* Starts `random` afresh from the next numbers of `seeds`. */
void sim_seed(sim_random *random, sim_random *seeds);
/* Sets each bit of `plane` with the given probability. */
void sim_coins(sim_random *random, double probability, uint8_t *plane, size_t bytes);
/* The same, with a probability for each kind of state: on the equator, |0> or |1>. */
void sim_coins_by_state(sim_random *random, const double odds[3], const uint8_t *top, const uint8_t *pole,
                        uint8_t *plane, size_t bytes);

/* Entry i flips the vertices items[start[i]] up to items[start[i + 1]]. */
typedef struct {
    uint32_t count;
    uint32_t exclusive;        /* one entry at most in a round, rather than each on its own */
    const double *probability; /* running sums, if exclusive */
    const uint32_t *start;
    const uint32_t *items;
} sim_noise;

/* Toggles `flips`, a plane a vertex. `events` is one plane of scratch. Unless it is NULL, `scale`
 * multiplies each round's probabilities, and fills whole tiles of SIM_LANES rounds. */
void sim_flips(sim_random *random, const sim_noise *noise, const float *scale, uint8_t *flips, uint8_t *events,
               size_t bytes);

/* Files a passive block's pulses, `planes` rows of `stride` bytes that list every qubit slot by slot, as sim_register
 * has its qubits. */
void sim_split(const uint8_t *pulses, size_t stride, uint32_t planes, uint32_t vertices, uint32_t slots,
               uint8_t *qubits);
/* Lists the slots of the plane `kept`, with room for eight more than there are. */
void sim_list(const uint8_t *kept, size_t bytes, uint32_t *slots);

/* A linear-optical bench, as the probability of each outcome; see click_table.py. */
typedef struct {
    uint32_t vertices;
    uint32_t angle_bits;
    sim_complex turns[24];
    const float *table; /* an axis of SIM_TERMS for each vertex, then one of 2^vertices outcomes */
    float *scratch;     /* a sixth of the table's size */
    sim_random *random;
} sim_bench;

/* Draws an outcome for each slot of the plane `tried`, and lists those that gave one, with their bits as bytes in a
 * row of `room` for each vertex. `pulses` are a passive block's, with a last plane of those that came.
 * Returns how many it listed. */
size_t sim_detect(const sim_bench *bench, const uint32_t *angles, const uint8_t *pulses, size_t stride,
                  const uint8_t *tried, size_t bytes, size_t room, uint32_t *slots, uint8_t *bits);

/* Light of several photons, as the probability of each pattern of an analyser's clicks; see _optics/analyser.py. */
typedef struct {
    uint32_t vertices, terms;
    size_t size;
    double *table;   /* an axis of `terms` for each vertex, then one of 3 patterns for each; it is only read */
    double *scratch; /* the table's size over terms - 1 */
    sim_random *random;
} sim_light;

/* Sets each round's bits in `clicks`, given that every vertex clicks, and returns the mean slots that it all takes.
 * `bases` are laid out as sim_register's qubits. `turns` has the cosine and the sine that each bit of an angle stands
 * for. `rounds` lists every round, and is left in another order. */
double sim_clicks(const sim_light *light, const uint8_t *bases, uint32_t angle_bits, const double *turns,
                  uint32_t *rounds, size_t count, uint8_t *clicks);

#endif
