/* Secret bits: a ChaCha20 key stream, with any raw entropy XORed into it, never in its place. */
#ifndef VBPEC_SECRET_H
#define VBPEC_SECRET_H

#include <stddef.h>
#include <stdint.h>

/* Fills `out` and returns 1, or returns 0. */
typedef int (*secret_entropy)(void *context, uint8_t *out, size_t size);

typedef struct {
    uint32_t key[8];
    uint32_t nonce[2];
    uint64_t block; /* RFC 8439's counter, carrying into its first nonce word */
    secret_entropy entropy;
    void *context;
    uint32_t failed; /* set for good once the entropy source fails: send nothing drawn since */
    uint32_t left;
    uint32_t buffer[256]; /* 16 blocks side by side: word w of block b is at 16 w + b */
} secret_source;

void secret_from_key(secret_source *source, const uint8_t key[32]);
/* After secret_from_key. However bad the entropy is, the bits are then no worse than ChaCha20's. */
void secret_mix_in(secret_source *source, secret_entropy entropy, void *context);
void secret_bytes(secret_source *source, void *out, size_t size);
void secret_wipe(void *memory, size_t size);

#endif
