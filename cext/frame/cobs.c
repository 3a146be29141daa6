#include "cobs.h"

#include "../portable.h"

#define LONGEST 255

size_t cobs_bound(size_t size)
{
    return size + size / (LONGEST - 1) + 1;
}

/* Secret states pass through here, and a computation round's hold more zeros: so no branch on a zero. */
size_t cobs_encode(const uint8_t *data, size_t size, uint8_t *out)
{
    size_t code = 0, end = 1;
    for (size_t i = 0; i < size; i++) {
        size_t is_zero = 0 - (((size_t)data[i] - 1) >> (8 * sizeof(size_t) - 1));
        out[end] = data[i];
        out[code] = (uint8_t)(end - code);
        code ^= (code ^ end) & is_zero;
        if (++end - code == LONGEST) {
            out[code] = LONGEST;
            code = end++;
        }
    }
    out[code] = (uint8_t)(end - code);
    return end;
}

size_t cobs_decode(const uint8_t *data, size_t size, uint8_t *out)
{
    size_t at = 0, end = 0;
    while (at < size) {
        size_t code = data[at++];
        if (!code || code - 1 > size - at)
            return 0;
        size_t run = code - 1, done = 0;
        /* Through a register, which is safe in place as the output trails the input. */
        for (uint64_t word; done + 8 <= run; done += 8) {
            bytes_copy(&word, data + at + done, 8);
            bytes_copy(out + end + done, &word, 8);
        }
        for (; done < run; done++)
            out[end + done] = data[at + done];
        at += run;
        end += run;
        if (code != LONGEST && at < size)
            out[end++] = 0;
    }
    return end;
}
