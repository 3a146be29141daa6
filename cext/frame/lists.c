#include "lists.h"

#include "../sparse.h"

enum { FILED_WORDS = 256 };

INLINE void file_word(const uint8_t *list, size_t stride, uint32_t planes, size_t first, uint64_t mask, uint8_t *to,
                      size_t bytes, size_t span)
{
    for (uint32_t plane = 0; plane < planes; plane++, to += bytes, list += stride) {
        uint64_t word = (bytes_word(to, span) & ~mask) | bits_scatter(sparse_read(list, stride, first), mask);
        bytes_copy(to, &word, span);
    }
}

VECTORISED static void file(const uint8_t *list, size_t stride, uint32_t planes, const uint8_t *chosen, size_t bytes,
                            uint8_t *whole)
{
    uint64_t places[FILED_WORDS];
    for (size_t start = 0, first = 0; start < bytes; start += sizeof places) {
        size_t left = bytes - start;
        size_t found = sparse_words(chosen + start, left < sizeof places ? left : sizeof places, places);
        for (size_t i = 0; i < found; i++) {
            size_t at = start + 8 * places[i];
            uint64_t mask = bytes_word(chosen + at, bytes - at);
            if (bytes - at >= 8)
                file_word(list, stride, planes, first, mask, whole + at, bytes, 8);
            else
                file_word(list, stride, planes, first, mask, whole + at, bytes, bytes - at);
            first += bits_count(mask);
        }
    }
}

void lists_file(const uint8_t *list, size_t stride, uint32_t planes, const uint8_t *chosen, size_t bytes,
                uint8_t *whole)
{
    file(list, stride, planes, chosen, bytes, whole);
}

VECTORISED static void pick(const uint8_t *chosen, size_t bytes, const uint8_t *plane, uint64_t *restrict list)
{
    for (size_t at = 0, count = 0; at < bytes; at += 8) {
        uint64_t mask = bytes_word(chosen + at, bytes - at);
        sparse_append(list, count, bits_gather(bytes_word(plane + at, bytes - at), mask));
        count += bits_count(mask);
    }
}

void lists_pick(const uint8_t *chosen, size_t bytes, const uint8_t *plane, uint64_t *list)
{
    pick(chosen, bytes, plane, list);
}

VECTORISED static size_t count(const uint8_t *planes, size_t bytes)
{
    size_t total = 0, at = 0;
    for (; at + 8 <= bytes; at += 8)
        total += bits_count(bytes_word(planes + at, 8));
    return total + bits_count(bytes_word(planes + at, bytes - at));
}

size_t lists_count(const uint8_t *planes, size_t bytes)
{
    return count(planes, bytes);
}

void lists_bloch(const uint8_t *states, size_t stride, uint32_t angle_bits, size_t count, double *polar, double *phase)
{
    const double quarter_turn = 1.57079632679489661923, step = 4 * quarter_turn / (double)(1u << angle_bits);
    for (size_t i = 0; i < count; i++) {
        int32_t number = 0, is_pole = states[angle_bits * stride + i / 8] >> i % 8 & 1;
        for (uint32_t bit = 0; bit < angle_bits; bit++)
            number |= (states[bit * stride + i / 8] >> i % 8 & 1) << bit;
        polar[i] = (1 + is_pole * (2 * (number >> (angle_bits - 1)) - 1)) * quarter_turn;
        phase[i] = (1 - is_pole) * number * step;
    }
}
