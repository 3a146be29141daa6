/* Between whole planes and the list of some of their items. `chosen` marks those items in `bytes` bytes, and is public.
 * The time does not depend on the items themselves, which may be secret. */
#ifndef VBPEC_LISTS_H
#define VBPEC_LISTS_H

#include <stddef.h>
#include <stdint.h>

size_t lists_count(const uint8_t *chosen, size_t bytes);
/* Lists the chosen bits of one plane, in zeroed words with one to spare. */
void lists_pick(const uint8_t *chosen, size_t bytes, const uint8_t *plane, uint64_t *list);
/* Puts a list, of `planes` rows of `stride` bytes, in the chosen places of as many planes. */
void lists_file(const uint8_t *list, size_t stride, uint32_t planes, const uint8_t *chosen, size_t bytes,
                uint8_t *whole);
/* The polar angle and the phase of each of a list's states, in the same time whatever they are. `states` has
 * angle_bits + 1 planes, `stride` bytes apart. */
void lists_bloch(const uint8_t *states, size_t stride, uint32_t angle_bits, size_t count, double *polar, double *phase);

#endif
