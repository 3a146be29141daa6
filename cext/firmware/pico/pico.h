/* What the parts of the Pico's firmware share: its pins and its settings. See docs/lab/pico.md. */
#ifndef VBPEC_PICO_H
#define VBPEC_PICO_H

#include "../board.h"
#include "rp2040.h"

enum { PIN_TX, PIN_RX, PIN_SCK, PIN_SDI, PIN_CS, PIN_LDAC, PIN_TRIGGER, PIN_CLOCK };

/* `vbpec firmware` checks these, and puts them after the code. */
typedef struct {
    board_traits traits;
    uint32_t capacity;
    uint32_t baud_divisor; /* in 64ths */
    uint32_t settle_loops; /* of 16 cycles */
    uint32_t external_clock;
    /* The calibration table: the DAC's two commands for each angle, then for |0>, for |1> and for rest. */
    uint32_t commands[];
} pico_settings;

extern const pico_settings pico;

/* slots.c: the hardware that times each slot. Each word written to PIO_TXF0 becomes one pulse. */
void slots_init(void);
void slots_restart(void);  /* drops the words that it holds, and puts the DAC at rest */
uint32_t slots_held(void); /* never too few, and 0 only once the DAC is at rest */

/* stream.c: the two buffers that feed it. */
void stream_init(void);
void stream_on_buffer_end(void);
bool stream_wipe_some(void); /* false if nothing was left to wipe */

#endif
