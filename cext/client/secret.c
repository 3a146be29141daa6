#include "secret.h"

#include "../portable.h"

#define BLOCKS 16

INLINE uint32_t rotate(uint32_t x, int by)
{
    return (x << by) | (x >> (32 - by));
}

INLINE void quarter_round(uint32_t x[16], int a, int b, int c, int d)
{
    x[a] += x[b], x[d] = rotate(x[d] ^ x[a], 16);
    x[c] += x[d], x[b] = rotate(x[b] ^ x[c], 12);
    x[a] += x[b], x[d] = rotate(x[d] ^ x[a], 8);
    x[c] += x[d], x[b] = rotate(x[b] ^ x[c], 7);
}

/* One block a vector lane. They stay interleaved, as the order of secret bits does not matter. */
VECTORISED static void chacha_blocks(const uint32_t *restrict input, uint8_t *restrict out)
{
    for (uint32_t lane = 0; lane < BLOCKS; lane++) {
        uint32_t start[16], x[16];
        UNROLLED for (int i = 0; i < 16; i++) start[i] = input[i];
        start[12] += lane;
        start[13] += start[12] < lane;
        UNROLLED for (int i = 0; i < 16; i++) x[i] = start[i];
        UNROLLED for (int pair = 0; pair < 10; pair++) {
            UNROLLED for (int i = 0; i < 4; i++) quarter_round(x, i, 4 + i, 8 + i, 12 + i);
            UNROLLED for (int i = 0; i < 4; i++)
                quarter_round(x, i, 4 + (i + 1) % 4, 8 + (i + 2) % 4, 12 + (i + 3) % 4);
        }
        UNROLLED for (size_t i = 0; i < 16; i++) ((loose_half *)out)[BLOCKS * i + lane] = x[i] + start[i];
    }
}

static void mix_in(secret_source *source)
{
    uint32_t raw[16 * BLOCKS];
    if (source->failed || !source->entropy(source->context, (uint8_t *)raw, sizeof raw))
        source->failed = 1;
    else
        for (size_t i = 0; i < 16 * BLOCKS; i++)
            source->buffer[i] ^= raw[i];
    secret_wipe(raw, sizeof raw);
}

/* As many bytes of the key stream as so many buffers hold. */
static void generate(secret_source *source, uint8_t *out, size_t buffers)
{
    uint32_t input[16] = {0x61707865, 0x3320646e, 0x79622d32, 0x6b206574};
    bytes_copy(input + 4, source->key, sizeof source->key);
    bytes_copy(input + 14, source->nonce, sizeof source->nonce);
    for (; buffers--; out += sizeof source->buffer) {
        bytes_copy(input + 12, &source->block, sizeof source->block);
        chacha_blocks(input, out);
        source->block += BLOCKS;
    }
    secret_wipe(input, sizeof input);
}

static void refill(secret_source *source)
{
    source->left = sizeof source->buffer;
    generate(source, (uint8_t *)source->buffer, 1);
    if (source->entropy)
        mix_in(source);
}

void secret_from_key(secret_source *source, const uint8_t key[32])
{
    secret_wipe(source, sizeof *source);
    bytes_copy(source->key, key, sizeof source->key);
}

void secret_mix_in(secret_source *source, secret_entropy entropy, void *context)
{
    source->entropy = entropy;
    source->context = context;
}

void secret_bytes(secret_source *source, void *out, size_t size)
{
    uint8_t *to = out;
    while (size) {
        if (!source->left && !source->entropy && size > sizeof source->buffer) {
            size_t whole = (size - 1) / sizeof source->buffer; /* these need no copy */
            generate(source, to, whole);
            to += whole * sizeof source->buffer;
            size -= whole * sizeof source->buffer;
        }
        if (!source->left)
            refill(source);
        uint32_t take = size < source->left ? (uint32_t)size : source->left;
        bytes_copy(to, (uint8_t *)source->buffer + sizeof source->buffer - source->left, take);
        source->left -= take;
        to += take;
        size -= take;
    }
}

void secret_wipe(void *memory, size_t size)
{
#if defined(__GNUC__)
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)memory)[i] = 0;
    /* The barrier keeps the stores, and is far quicker than making each one volatile. */
    __asm__ volatile("" : : "r"(memory) : "memory");
#else
    for (size_t i = 0; i < size; i++)
        ((volatile uint8_t *)memory)[i] = 0;
#endif
}
