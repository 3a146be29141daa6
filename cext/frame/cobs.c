#include "cobs.h"

#include "wide.h"

#define EVEN_BYTES 2048 /* longer frames are decoded for speed */
#define EACH_BYTE 0x0101010101010101u

size_t cobs_bound(size_t size)
{
    return size + size / (LONGEST - 1) + 1;
}

INLINE size_t all_ones_if_zero(size_t byte)
{
    return 0 - ((byte - 1) >> (8 * sizeof byte - 1));
}

/* 1 in each byte of the word that is not zero. */
INLINE uint64_t filled_bytes(uint64_t word)
{
    return ((word | ((word & 0x7f * EACH_BYTE) + 0x7f * EACH_BYTE)) >> 7) & EACH_BYTE;
}

/* Encodes eight bytes at `end`, and returns where the open block's code now is. */
INLINE size_t encode_word(uint64_t word, uint8_t *out, size_t code, size_t end)
{
    uint64_t filled = filled_bytes(word), zeros = filled ^ EACH_BYTE;
    /* For each byte: how many filled bytes start there, and whether a zero comes there or later. */
    uint64_t run = filled, unbroken = filled * 0xff, zero_ahead = zeros;
    UNROLLED for (uint32_t step = 0; step < 3; step++) {
        run += (run >> (8 << step)) & unbroken;
        unbroken &= unbroken >> (8 << step);
        zero_ahead |= zero_ahead >> (8 << step);
    }
    word |= ((run >> 8) + EACH_BYTE) & (zeros * 0xff);
    bytes_copy(out + end, &word, 8);
    out[code] = (uint8_t)(end - code + run);
    size_t last_zero = end + (size_t)((zero_ahead * EACH_BYTE) >> 56) - 1;
    return code ^ ((code ^ last_zero) & (size_t)bits_spread(zero_ahead, 0));
}

/* Secret states pass through here, and a computation round's hold more zeros: so no branch on a zero. */
static cobs_place encode(const uint8_t *data, size_t size, uint8_t *out, cobs_place done)
{
#ifdef HAS_BYTE_SHUFFLES
    if (HAS_BYTE_SHUFFLES)
        done = wide_encode(data, size, out, done);
#endif
    size_t code = done.code, end = done.end;
    for (size_t i = done.at; i < size;) {
#ifdef HAS_VECTOR_ENCODER
        if (size - i >= 16 && end - code + 16 < LONGEST) {
            code = encode_vector(data + i, out, code, end);
            i += 16, end += 16;
            continue;
        }
#endif
        if (size - i >= 8 && end - code + 8 < LONGEST) {
            code = encode_word(bytes_word(data + i, 8), out, code, end);
            i += 8, end += 8;
            continue;
        }
        size_t is_zero = all_ones_if_zero(data[i]);
        out[end] = data[i++];
        out[code] = (uint8_t)(end - code);
        code ^= (code ^ end) & is_zero;
        if (++end - code == LONGEST) {
            out[code] = LONGEST;
            code = end++;
        }
    }
    out[code] = (uint8_t)(end - code);
    return (cobs_place){0, end, code};
}

size_t cobs_encode(const uint8_t *data, size_t size, uint8_t *out)
{
    return encode(data, size, out, (cobs_place){0, 1, 0}).end;
}

size_t cobs_encode_parts(const uint8_t *head, size_t head_size, const uint8_t *body, size_t body_size, uint32_t tail,
                         uint8_t *out)
{
    cobs_place done = encode(body, body_size, out, encode(head, head_size, out, (cobs_place){0, 1, 0}));
    return encode((const uint8_t *)&tail, sizeof tail, out, done).end;
}

size_t cobs_decode_evenly(const uint8_t *data, size_t size, uint8_t *out)
{
    size_t end = 0, left = 0, no_zero_owed = ~(size_t)0, broken = 0;
    for (size_t i = 0; i < size; i++) {
        size_t byte = data[i], is_code = all_ones_if_zero(left);
        out[end] = (uint8_t)(byte & ~is_code);
        end += 1 + (is_code & no_zero_owed);
        broken |= is_code & all_ones_if_zero(byte);
        no_zero_owed ^= (no_zero_owed ^ all_ones_if_zero(byte ^ LONGEST)) & is_code;
        left = (uint8_t)((left | (byte & is_code)) - 1);
    }
    return broken || left ? 0 : end;
}

size_t cobs_decode(const uint8_t *data, size_t size, uint8_t *out)
{
    if (size <= EVEN_BYTES)
        return cobs_decode_evenly(data, size, out);
    cobs_place done = {0, 0, 0};
#ifdef HAS_BYTE_SHUFFLES
    if (HAS_BYTE_SHUFFLES && out != data)
        done = wide_decode(data, size, out);
#endif
    size_t at = done.at, end = done.end;
    while (at < size) {
        /* Lists of lost qubits are mostly zeros. */
        if (size - at > 8 && bytes_word(data + at, 8) == EACH_BYTE) {
            bytes_copy(out + end, &(uint64_t){0}, 8);
            at += 8, end += 8;
            continue;
        }
        if (out != data && size - at > COPIED && data[at] && zeros_are_few(data + at)) {
            bytes_copy(out + end, data + at + 1, COPIED);
            walk_codes(data, out, &at, &end);
            continue;
        }
        size_t code = data[at++];
        if (!code || code - 1 > size - at)
            return 0;
        size_t run = code - 1, i = 0;
        /* Through a register, which is safe in place as the output trails the input. */
        for (uint64_t word; i + 8 <= run; i += 8) {
            bytes_copy(&word, data + at + i, 8);
            bytes_copy(out + end + i, &word, 8);
        }
        for (; i < run; i++)
            out[end + i] = data[at + i];
        at += run;
        end += run;
        if (code != LONGEST && at < size)
            out[end++] = 0;
    }
    return end;
}
