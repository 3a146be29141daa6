#include "wht.h"

#include "../portable.h"

/* Transforms `radix` values that lie `stride` apart, all in registers. */
INLINE void butterfly(double *values, size_t stride, size_t radix)
{
    double x[8];
    UNROLLED for (size_t i = 0; i < radix; i++) x[i] = values[i * stride];
    UNROLLED for (size_t span = 1; span < radix; span *= 2) {
        UNROLLED for (size_t i = 0; i < radix; i++) {
            if (!(i & span)) {
                double low = x[i], high = x[i + span];
                x[i] = low + high;
                x[i + span] = low - high;
            }
        }
    }
    UNROLLED for (size_t i = 0; i < radix; i++) values[i * stride] = x[i];
}

INLINE void pass(double *values, size_t size, size_t stride, size_t radix)
{
    for (size_t block = 0; block < size; block += radix * stride)
        INDEPENDENT for (size_t i = 0; i < stride; i++) butterfly(values + block + i, stride, radix);
}

VECTORISED static void transform(double *values, size_t size)
{
    if (size == 512) {
        pass(values, 512, 1, 8);
        pass(values, 512, 8, 8);
        pass(values, 512, 64, 8);
        return;
    }
    size_t radix = size >= 4096 ? 8 : size == 2048 ? 4 : 2, part = size / radix;
    for (size_t i = 0; part > 1 && i < radix; i++)
        transform(values + i * part, part);
    if (radix == 8)
        pass(values, size, part, 8);
    else if (radix == 4)
        pass(values, size, part, 4);
    else
        pass(values, size, part, 2);
}

void wht_transform(double *values, size_t size)
{
    if (size > 1)
        transform(values, size);
}
