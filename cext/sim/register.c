/* A pass over a batch. Each stretch takes all the steps at once, while its vectors are in the cache. */
#include "flawed.h"
#include "ideal.h"

/* Past this, two stretches' vectors would not fit the cache. */
enum { MOST_QUBITS_FETCHED = 6 };

static stretch stretch_of(const sim_register *reg, size_t index, uint32_t steps)
{
    size_t left = reg->rounds - index * SIM_STRETCH_ROUNDS;
    uint32_t rounds = left < SIM_STRETCH_ROUNDS ? (uint32_t)left : SIM_STRETCH_ROUNDS;
    size_t next = reg->backwards ? index - 1 : index + 1, tile_bytes = sizeof(sim_amplitude) << reg->most_qubits;
    return (stretch){
        .index = index,
        .plane_bytes = (reg->rounds + 7) / 8,
        .tiles = (rounds + SIM_LANES - 1) / SIM_LANES,
        .bytes = (rounds + 7) / 8,
        .onward = (next - index) * sizeof(sim_word),
        .coming = (uintptr_t)reg->vectors + next * TILES * tile_bytes,
        .lines = reg->most_qubits <= MOST_QUBITS_FETCHED ? tile_bytes / sizeof(sim_word) / steps : 0,
    };
}

void sim_measure(sim_register *reg, uint32_t first, uint32_t count, const uint8_t *measured, uint8_t *bits)
{
    CACHE_ALIGNED angles scratch = {{{{0}}}};
    CACHE_ALIGNED sim_word drawn;
    optics flawed;
    flawed_optics(reg, &flawed);
    reg->backwards = first && !reg->backwards;
    size_t stretches = (reg->rounds + SIM_STRETCH_ROUNDS - 1) / SIM_STRETCH_ROUNDS;
    for (size_t done = 0; done < stretches; done++) {
        stretch at = stretch_of(reg, reg->backwards ? stretches - 1 - done : done, count);
        for (size_t i = 0; i < count; i++, at.coming += TILES * at.lines * sizeof(sim_word)) {
            const uint8_t *own = measured + i * reg->angle_bits * at.plane_bytes;
            if (reg->ideal)
                ideal_step(reg, reg->steps + first + i, at, own, &scratch, &drawn);
            else
                flawed_step(reg, &flawed, reg->steps + first + i, at, own, &scratch, &drawn);
            stretch_write(at, &drawn, bits + i * at.plane_bytes);
        }
    }
}
