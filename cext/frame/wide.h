/* COBS for many bytes at a time: 16 on any x86-64 processor, and 64 on those that can shuffle bytes across a whole
 * AVX-512 register. These functions do the bulk of a frame, and leave the rest to cobs.c. */
#ifndef VBPEC_WIDE_H
#define VBPEC_WIDE_H

#include "../portable.h"

#define LONGEST 255

/* How far the work has come: bytes read, bytes written, and, when encoding, where the open block's code is. */
typedef struct {
    size_t at, end, code;
} cobs_place;

/* Up to a longest block, decoding moves all bytes by the same distance, and turns each code into a zero. So where
 * zeros are few, so many bytes are copied at once, and then the codes among the first of them are walked. */
enum { WALKED = 512, COPIED = WALKED + LONGEST + 1 };

/* Judged from two blocks, so that a stray short one does not count. */
INLINE int zeros_are_few(const uint8_t *blocks)
{
    return blocks[0] + blocks[blocks[0]] >= 8;
}

INLINE void walk_codes(const uint8_t *data, uint8_t *out, size_t *at, size_t *end)
{
    size_t code, stop = *at + WALKED;
    do {
        code = data[*at];
        *at += code, *end += code;
        out[*end - 1] = 0;
    } while (code && code != LONGEST && *at < stop);
    *end -= code == LONGEST;
}

#ifdef HAS_BMI2
#define HAS_VECTOR_ENCODER
#include <emmintrin.h>

/* Encodes 16 bytes at `end`, with no branch, and returns where the open block's code now is. */
INLINE size_t encode_vector(const uint8_t *data, uint8_t *out, size_t code, size_t end)
{
    const __m128i to_end = _mm_setr_epi8(16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1);
    __m128i bytes = _mm_loadu_si128((const __m128i *)data), is_zero = _mm_cmpeq_epi8(bytes, _mm_setzero_si128());
    /* A zero's code is its own distance to the end, less that of the next zero, which is the largest after it. */
    __m128i own = _mm_and_si128(is_zero, to_end), next = _mm_srli_si128(own, 1);
    next = _mm_max_epu8(next, _mm_srli_si128(next, 1));
    next = _mm_max_epu8(next, _mm_srli_si128(next, 2));
    next = _mm_max_epu8(next, _mm_srli_si128(next, 4));
    next = _mm_max_epu8(next, _mm_srli_si128(next, 8));
    _mm_storeu_si128((__m128i *)(out + end), _mm_or_si128(bytes, _mm_subs_epu8(own, next)));
    uint32_t zeros = (uint32_t)_mm_movemask_epi8(is_zero);
    out[code] = (uint8_t)(end - code + (size_t)__builtin_ctz(zeros | 1u << 16));
    size_t last_zero = end + 31 - (size_t)__builtin_clz(zeros | 1);
    return code ^ ((code ^ last_zero) & bits_spread(0 - zeros, 31));
}
#endif

#if defined(HAS_BMI2) && __GNUC__ >= 12
#define HAS_BYTE_SHUFFLES __builtin_cpu_supports("avx512vbmi2")
#include <immintrin.h>

#define WIDE __attribute__((target("avx512bw,avx512vbmi,avx512vbmi2,bmi,lzcnt"))) static
#define WIDE_PLACES                                                                                  \
    _mm512_set_epi64(0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928, 0x2726252423222120, \
                     0x1f1e1d1c1b1a1918, 0x1716151413121110, 0x0f0e0d0c0b0a0908, 0x0706050403020100)

/* As in cobs_encode, the only branch on the data is for a block that has grown to its longest. */
WIDE cobs_place wide_encode(const uint8_t *data, size_t size, uint8_t *out, cobs_place from)
{
    size_t at = 0, end = from.end, code = from.code;
    while (size - at >= 64) {
        __m512i bytes = _mm512_loadu_si512(data + at);
        uint64_t zeros = _mm512_testn_epi8_mask(bytes, bytes);
        __m512i each = _mm512_maskz_compress_epi8(zeros, WIDE_PLACES);
        __m512i next = _mm512_maskz_compress_epi8(_blsr_u64(zeros), WIDE_PLACES);
        _mm512_storeu_si512(out + end, _mm512_mask_expand_epi8(bytes, zeros, _mm512_sub_epi8(next, each)));
        size_t length = end - code + _tzcnt_u64(zeros), any = 0 - (size_t)(zeros != 0);
        if (length >= LONGEST) {
            out[code] = LONGEST;
            code += LONGEST;
            at += code - end;
            end = code + 1;
            continue;
        }
        out[code] = (uint8_t)length;
        code ^= (code ^ (end + 63 - _lzcnt_u64(zeros))) & any;
        at += 64, end += 64;
    }
    return (cobs_place){at, end, code};
}

/* Which of these bytes are codes, given that the first is. Each byte searches for the last code at or before it. */
WIDE inline uint64_t wide_codes(__m512i bytes)
{
    __m512i jumps[6], reached = _mm512_setzero_si512();
    __m512i next = _mm512_adds_epu8(WIDE_PLACES, bytes);
    jumps[0] = _mm512_mask_blend_epi8(_mm512_cmplt_epu8_mask(next, _mm512_set1_epi8(64)), WIDE_PLACES, next);
    UNROLLED for (int i = 1; i < 6; i++) jumps[i] = _mm512_permutexvar_epi8(jumps[i - 1], jumps[i - 1]);
    UNROLLED for (int i = 5; i >= 0; i--) {
        next = _mm512_permutexvar_epi8(reached, jumps[i]);
        reached = _mm512_mask_blend_epi8(_mm512_cmple_epu8_mask(next, WIDE_PLACES), reached, next);
    }
    return _mm512_cmpeq_epu8_mask(reached, WIDE_PLACES);
}

/* It stops at a code. `out` must not overlap `data`. */
WIDE cobs_place wide_decode(const uint8_t *data, size_t size, uint8_t *out)
{
    size_t at = 0, end = 0;
    while (size - at > COPIED && data[at]) {
        __m512i bytes = _mm512_loadu_si512(data + at);
        if (zeros_are_few(data + at)) {
            UNROLLED for (size_t i = 0; i < COPIED; i += 64)
                _mm512_storeu_si512(out + end + i, _mm512_loadu_si512(data + at + 1 + i));
            walk_codes(data, out, &at, &end);
        } else if (!_mm512_cmpneq_epu8_mask(bytes, _mm512_set1_epi8(1))) {
            _mm512_storeu_si512(out + end, _mm512_setzero_si512());
            at += 64, end += 64;
        } else {
            uint64_t codes = wide_codes(bytes);
            size_t last = 63 - _lzcnt_u64(codes);
            _mm512_storeu_si512(out + end, _mm512_maskz_loadu_epi8(~codes >> 1, data + at + 1));
            at += last, end += last;
        }
    }
    return (cobs_place){at, end, 0};
}
#endif

#endif
