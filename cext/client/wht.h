/* The Walsh-Hadamard transform, in place and not normalised. */
#ifndef VBPEC_WHT_H
#define VBPEC_WHT_H

#include <stddef.h>

/* `size` is a power of two. Afterwards values[s] is the sum of (-1)^|p & s| values[p]. */
void wht_transform(double *values, size_t size);

#endif
