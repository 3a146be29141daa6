/* QEMU's lm3s6965evb. UART 0 is the link. It has no optics: UART 1 stands in for the fibre, and
 * carries each state to the simulator. Real silicon would also need its clocks, pins and baud rate set. */
#include "board.h"
#include "message.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

enum { LINK = 0x4000c000, FIBRE = 0x4000d000 };
enum { UART_DATA = 0x00, UART_FLAGS = 0x18, UART_LINE = 0x2c, UART_CONTROL = 0x30, UART_MASK = 0x38 };
enum { NOTHING_RECEIVED = 1 << 4, SEND_FULL = 1 << 5, EIGHT_BITS_WITH_FIFO = 0x70, UART_ON = 0x301 };
enum { ON_RECEIVE = 0x50, LINK_INTERRUPT = 1 << 5, TICKS_A_MICROSECOND = 12, TICK_MASK = 0xffffff };

#define INTERRUPT_ENABLE REGISTER(0xe000e100u)
#define INTERRUPT_CLEAR REGISTER(0xe000e280u)
#define TICK_CONTROL REGISTER(0xe000e010u)
#define TICK_RELOAD REGISTER(0xe000e014u)
#define TICK_NOW REGISTER(0xe000e018u)

const board_traits board = {.angle_bits = 24, .slot_microseconds = 50};

static board_state held;

void board_init(void)
{
    /* Masked interrupts still end a wfi, so no handler is needed. */
    __asm__ volatile("cpsid i");
    REGISTER(LINK + UART_LINE) = REGISTER(FIBRE + UART_LINE) = EIGHT_BITS_WITH_FIFO;
    REGISTER(LINK + UART_CONTROL) = REGISTER(FIBRE + UART_CONTROL) = UART_ON;
    REGISTER(LINK + UART_MASK) = ON_RECEIVE;
    INTERRUPT_ENABLE = LINK_INTERRUPT;
    TICK_RELOAD = TICK_MASK;
    TICK_CONTROL = 5; /* on, from the core's clock */
}

uint8_t board_read(void)
{
    for (;;) {
        INTERRUPT_CLEAR = LINK_INTERRUPT;
        if (!(REGISTER(LINK + UART_FLAGS) & NOTHING_RECEIVED))
            return (uint8_t)REGISTER(LINK + UART_DATA);
        __asm__ volatile("wfi");
    }
}

static void send(uintptr_t uart, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        while (REGISTER(uart + UART_FLAGS) & SEND_FULL)
            ;
        REGISTER(uart + UART_DATA) = bytes[i];
    }
}

void board_write(const uint8_t *bytes, size_t size)
{
    send(LINK, bytes, size);
}

uint32_t board_microseconds(void)
{
    static uint32_t before, spare_ticks, microseconds;
    uint32_t now = TICK_NOW;
    spare_ticks += (before - now) & TICK_MASK;
    before = now;
    microseconds += spare_ticks / TICKS_A_MICROSECOND;
    spare_ticks %= TICKS_A_MICROSECOND;
    return microseconds;
}

void board_set_state(const board_state *state)
{
    held = *state;
}

bool board_emit(uint32_t tag, uint32_t index)
{
    uint8_t planes[24 + 1];
    for (uint32_t bit = 0; bit < held.angle_bits; bit++)
        planes[bit] = (held.angle >> bit) & 1;
    planes[held.angle_bits] = (uint8_t)held.pole;

    message_writer out;
    message_frame frame;
    message_start(&out, 0, 0, MESSAGE_PREPARE, 5);
    message_write_number(&out, tag);
    message_write_number(&out, index);
    message_write_number(&out, 1);
    message_write_number(&out, held.angle_bits);
    message_write_bytes(&out, planes, (uint8_t)(held.angle_bits + 1));
    message_finish(&out, &frame);
    send(FIBRE, frame.bytes, frame.size);
    held.pole = held.angle = 0;
    return true;
}
