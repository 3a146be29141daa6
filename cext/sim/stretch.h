/* From wire planes to lanes and back, a stretch of rounds at a time.
 *
 * A whole stretch is a cache line of each plane, read as one 32-bit word a lane. Bit t of every lane makes tile t, so
 * no bit ever crosses from one lane to another. A batch's last stretch may have fewer bits a lane. */
#ifndef VBPEC_STRETCH_H
#define VBPEC_STRETCH_H

#include "number.h"

typedef struct {
    size_t index, plane_bytes;
    uint32_t tiles, bytes;
    uintptr_t onward; /* from its bytes of a plane to the next one's */
    uintptr_t coming; /* this step's share of the next one's vectors, to be fetched meanwhile ... */
    size_t lines;     /* ... at so many cache lines a tile */
} stretch;

INLINE sim_amplitude *stretch_vector(const sim_register *reg, stretch at, uint32_t tile)
{
    return reg->vectors + ((at.index * TILES + tile) << reg->most_qubits);
}

INLINE void stretch_fetch(stretch at, uint32_t tile)
{
    for (size_t line = tile * at.lines; line < (tile + 1) * at.lines; line++)
        PREFETCH(at.coming + line * sizeof(sim_word), SECOND_CACHE);
}

static inline void read_short(const uint8_t *from, stretch at, sim_word *word)
{
    uint8_t padded[sizeof *word + 8] = {0};
    bytes_copy(padded, from, at.bytes);
    for (uint32_t l = 0; l < SIM_LANES; l++)
        word->of[l] = (uint32_t)(bytes_word(padded + l * at.tiles / 8, 8) >> l * at.tiles % 8);
}

static inline void write_short(const sim_word *word, stretch at, uint8_t *to)
{
    uint8_t padded[sizeof *word + 8] = {0};
    for (uint32_t l = 0; l < SIM_LANES; l++) {
        uint8_t *place = padded + l * at.tiles / 8;
        uint64_t bits = bytes_word(place, 8) | (word->of[l] & (((uint64_t)1 << at.tiles) - 1)) << l * at.tiles % 8;
        bytes_copy(place, &bits, 8);
    }
    bytes_copy(to, padded, at.bytes);
}

INLINE void stretch_read(stretch at, const uint8_t *planes, size_t plane, sim_word *word)
{
    const uint8_t *from = planes + plane * at.plane_bytes + at.index * sizeof *word;
    /* Two ahead, as the next one may begin in this very cache line. */
    PREFETCH((uintptr_t)from + 2 * at.onward, FIRST_CACHE);
    if (at.bytes == sizeof *word)
        bytes_copy(word, from, sizeof *word);
    else
        read_short(from, at, word);
}

INLINE void stretch_read_qubit(const sim_register *reg, stretch at, uint32_t vertex, uint32_t plane, sim_word *word)
{
    stretch_read(at, reg->qubits, (size_t)plane * reg->vertices + vertex, word);
}

INLINE void stretch_write(stretch at, const sim_word *word, uint8_t *plane)
{
    if (at.bytes == sizeof *word)
        bytes_copy(plane + at.index * sizeof *word, word, sizeof *word);
    else
        write_short(word, at, plane + at.index * sizeof *word);
}

/* A stretch's angles. The last plane is half a turn, and those too fine for the job stay 0. */
enum { HALF_TURN = 24 };

typedef struct {
    sim_word planes[HALF_TURN + 1];
} angles;

INLINE sim_word *angle_planes(const sim_register *reg, angles *of)
{
    return of->planes + HALF_TURN + 1 - reg->angle_bits;
}

/* Eight planes become a byte for each round: tile t's is byte t / 8 of word t % 8. */
INLINE void transpose(const sim_word *restrict planes, sim_word *restrict digits)
{
    static const uint32_t low[3] = {0x55555555, 0x33333333, 0x0f0f0f0f};
    FOR_LANES(l) {
        uint32_t rows[8];
        UNROLLED for (int i = 0; i < 8; i++) rows[i] = planes[i].of[l];
        UNROLLED for (int step = 0; step < 3; step++) UNROLLED for (int i = 0, by = 1 << step; i < 8; i++) {
            if (i & by)
                continue;
            uint32_t swapped = (rows[i] >> by ^ rows[i + by]) & low[step];
            rows[i] ^= swapped << by, rows[i + by] ^= swapped;
        }
        UNROLLED for (int i = 0; i < 8; i++) digits[i].of[l] = rows[i];
    }
}

/* Of up to a quarter of a turn either way. The polynomials are good to 10^-7, and exact at 0 and at both ends. */
INLINE number phase_of(float quarters)
{
    float square = quarters * quarters, rest = 1 - square;
    float odd = 0.570796286f + square * (-0.0751670115f + square * (0.00452120982f - square * 0.000150626841f));
    float even = -0.233698703f + square * (0.0199532318f - square * 0.000858199523f);
    return (number){rest * (1 + square * even), quarters + quarters * rest * odd};
}

INLINE void phases_from(const angles *of, uint32_t count, uint32_t tiles, sim_amplitude *restrict phases)
{
    CACHE_ALIGNED sim_word digits[3][8];
    for (uint32_t d = 0; d < count; d++)
        transpose(of->planes + HALF_TURN - 8 * (d + 1), digits[d]);
    for (uint32_t t = 0; t < tiles; t++)
        FOR_LANES(l) {
            uint32_t bits = 0;
            UNROLLED for (uint32_t d = 0; d < count; d++)
                bits |= (digits[d][t % 8].of[l] << (24 - t / 8 * 8) & 0xff000000) >> 8 * d;
            put(&phases[t], l, phase_of((float)(int32_t)bits * 0x1p-31f));
        }
}

/* Each tile's phase up to a sign, and the rounds in which that sign is minus. */
INLINE void stretch_phases(const angles *restrict of, uint32_t angle_bits, uint32_t tiles,
                           sim_amplitude *restrict phases, sim_word *restrict negative)
{
    UNROLLED for (uint32_t count = 1; count <= 3; count++) {
        if (count == (angle_bits + 6) / 8)
            phases_from(of, count, tiles, phases);
    }
    FOR_LANES(l) negative->of[l] = of->planes[HALF_TURN].of[l] ^ of->planes[HALF_TURN - 1].of[l];
}

#endif
