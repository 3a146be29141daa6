/* COBS for 64 bytes at a time, on processors that can shuffle bytes across a whole AVX-512 register.
 * Each function does the bulk of a frame, and leaves the end to the portable code in cobs.c. */
#ifndef VBPEC_WIDE_H
#define VBPEC_WIDE_H

#include "../portable.h"

#define LONGEST 255

/* How far the work has come: bytes read, bytes written, and, when encoding, where the open block's code is. */
typedef struct {
    size_t at, end, code;
} cobs_place;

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

enum { WALKED = 512 };

/* It stops at a code. `out` must not overlap `data`. */
WIDE cobs_place wide_decode(const uint8_t *data, size_t size, uint8_t *out)
{
    size_t at = 0, end = 0;
    while (size - at > WALKED + 4 * 64 && data[at]) {
        size_t code = data[at];
        __m512i bytes = _mm512_loadu_si512(data + at);
        /* Whether zeros are dense, judged from two blocks so that a stray short one does not count. */
        if (code + data[at + code] >= 8) {
            /* Up to a longest block, all bytes move by the same distance, and each code becomes a zero. */
            UNROLLED for (size_t i = 0; i < WALKED + 4 * 64; i += 64)
                _mm512_storeu_si512(out + end + i, _mm512_loadu_si512(data + at + 1 + i));
            size_t stop = at + WALKED;
            do {
                code = data[at];
                at += code, end += code;
                out[end - 1] = 0;
            } while (code && code != LONGEST && at < stop);
            end -= code == LONGEST;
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
