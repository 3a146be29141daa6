/* Cortex-M start-up and the main loop, with no C library. */
#include "board.h"
#include "device.h"

extern uint32_t start_data_image[], start_data[], start_data_end[], start_bss[], start_bss_end[], start_stack[];

void start_reset(void);
void *memset(void *to, int value, size_t size);

void start_reset(void)
{
    static device self;
    const uint32_t *image = start_data_image;
    for (uint32_t *word = start_data; word < start_data_end; word++)
        *word = *image++;
    for (uint32_t *word = start_bss; word < start_bss_end; word++)
        *word = 0;
    board_init();
    for (;;)
        device_feed(&self, board_read());
}

/* After a fault nothing more is emitted. */
static void halt(void)
{
    for (;;)
        ;
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {start_stack, {start_reset, halt, halt}};

/* The compiler may call this to clear a structure. */
void *memset(void *to, int value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile uint8_t *)to)[i] = (uint8_t)value;
    return to;
}
