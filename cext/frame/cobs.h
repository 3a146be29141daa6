/* Consistent overhead byte stuffing: bytes with no zero among them, so that a zero ends a frame. */
#ifndef VBPEC_COBS_H
#define VBPEC_COBS_H

#include <stddef.h>
#include <stdint.h>

/* The most that `size` bytes can become. */
size_t cobs_bound(size_t size);
/* Returns the encoded size. */
size_t cobs_encode(const uint8_t *data, size_t size, uint8_t *out);
/* The same for two arrays and then a number, lowest byte first. */
size_t cobs_encode_parts(const uint8_t *head, size_t head_size, const uint8_t *body, size_t body_size, uint32_t tail,
                         uint8_t *out);
/* Returns the decoded size, below `size`, or 0 for what is not COBS. `out` may be `data`. */
size_t cobs_decode(const uint8_t *data, size_t size, uint8_t *out);
/* The same, by the same steps for every byte, or a device's first pulse would come later in a computation round. */
size_t cobs_decode_evenly(const uint8_t *data, size_t size, uint8_t *out);

#endif
