/* Planes in which few bits may be set, such as the qubits that a server wants again. Which bits those are is public. */
#ifndef VBPEC_SPARSE_H
#define VBPEC_SPARSE_H

#include "portable.h"

/* How many of a plane's bytes lie in one of its words. */
INLINE size_t sparse_span(size_t bytes, size_t word)
{
    return bytes - 8 * word < 8 ? bytes - 8 * word : 8;
}

/* Lists the words that are not zero, and returns their number. A branch on each word would often be mispredicted. */
INLINE size_t sparse_words(const uint8_t *plane, size_t bytes, uint64_t *restrict places)
{
    size_t found = 0, word = 0;
    for (; 8 * (word + 8) <= bytes; word += 8) {
        uint64_t any = 0;
        UNROLLED for (size_t i = word; i < word + 8; i++) any |= bytes_word(plane + 8 * i, 8);
        if (!any)
            continue;
        UNROLLED for (size_t i = word; i < word + 8; i++) places[found] = i, found += !!bytes_word(plane + 8 * i, 8);
    }
    for (; 8 * word < bytes; word++)
        places[found] = word, found += !!bytes_word(plane + 8 * word, bytes - 8 * word);
    return found;
}

/* The 64 bits from bit `first` on, of a list of so many bytes. */
INLINE uint64_t sparse_read(const uint8_t *list, size_t bytes, size_t first)
{
    size_t at = first / 8;
    if (at + 8 >= bytes)
        return at < bytes ? bytes_word(list + at, bytes - at) >> (first % 8) : 0;
    return bytes_word(list + at, 8) >> (first % 8) | (uint64_t)list[at + 8] << 1 << (63 - first % 8);
}

/* Adds bits to a list that holds `count` of them, and zeros after those. It needs one word to spare. */
INLINE void sparse_append(uint64_t *list, size_t count, uint64_t bits)
{
    list[count / 64] |= bits << (count % 64);
    list[count / 64 + 1] = bits >> 1 >> (63 - count % 64);
}

#endif
