#include "device.h"

#include "board.h"

enum { ROLE_DEVICE = 1, LEAST_ANGLE_BITS = 3 };

typedef enum { NO_SESSION = 1, BAD_REQUEST, UNSUPPORTED, FAULT } reason;

typedef struct {
    uint32_t fields, session, sequence, kind;
} header;

static void write_refusal(const header *to, reason why, const char *text, message_frame *reply)
{
    message_writer out;
    message_start(&out, to->session, to->sequence, MESSAGE_REFUSAL, 2);
    message_write_number(&out, (uint32_t)why);
    message_write_text(&out, text);
    message_finish(&out, reply);
}

/* For what is outside the session, and so must not replace its cached reply. */
static void refuse(const header *to, reason why, const char *text)
{
    message_frame reply;
    write_refusal(to, why, text, &reply);
    board_write(reply.bytes, reply.size);
}

/* Ids are no secrets, but must not recur after a reboot: the moment of the Hello sees to that. */
static uint32_t fresh_id(uint32_t from)
{
    uint32_t mixed = (from + board_microseconds()) * 0x9e3779b1u;
    return (mixed ^ (mixed >> 15)) | 0x80000000u;
}

static void greet(device *self, const header *hello, message_reader *in)
{
    size_t token_size;
    bool seeded = message_read_flag(in);
    message_read_bytes(in, &token_size);
    if (in->failed || in->left || hello->fields != 2)
        return;
    if (seeded) {
        refuse(hello, UNSUPPORTED, "a seeded run has no secrets");
        return;
    }
    if (!self->session || hello->session != self->hello_id) {
        self->session = fresh_id(hello->session ^ self->session);
        self->boot_id = self->boot_id ? self->boot_id : self->session;
        self->hello_id = hello->session;
        self->sequence = 0;

        message_writer out;
        message_start(&out, hello->session, hello->sequence, MESSAGE_INFO, 8);
        message_write_number(&out, ROLE_DEVICE);
        message_write_number(&out, self->session);
        message_write_number(&out, self->boot_id);
        message_write_number(&out, DEVICE_CAPACITY);
        message_write_number(&out, board.angle_bits);
        message_write_flag(&out, false);
        message_write_number(&out, board.slot_microseconds);
        message_write_number(&out, self->emitted);
        message_finish(&out, &self->last_reply);
    }
    if (!self->sequence)
        board_write(self->last_reply.bytes, self->last_reply.size);
}

static void set_state(const uint8_t *planes, size_t plane_size, uint32_t angle_bits, uint32_t qubit)
{
    uint32_t number = 0;
    for (uint32_t bit = 0; bit <= angle_bits; bit++)
        number |= ((uint32_t)(planes[bit * plane_size + qubit / 8] >> (qubit % 8)) & 1u) << bit;
    board_set_state(&(board_state){number >> angle_bits, number & ((1u << angle_bits) - 1), angle_bits});
}

static void prepare(device *self, const header *request, message_reader *in)
{
    size_t size;
    uint32_t tag = message_read_number(in);
    uint32_t first = message_read_number(in);
    uint32_t qubits = message_read_number(in);
    uint32_t angle_bits = message_read_number(in);
    const uint8_t *planes = message_read_bytes(in, &size);
    size_t plane_size = (qubits + 7) / 8;
    if (request->kind != MESSAGE_PREPARE || request->fields != 5 || in->failed || in->left || !qubits ||
        qubits > DEVICE_CAPACITY || angle_bits < LEAST_ANGLE_BITS || angle_bits > board.angle_bits ||
        size != (angle_bits + 1) * plane_size) {
        write_refusal(request, BAD_REQUEST, "not a Prepare of the right size", &self->last_reply);
        return;
    }
    for (uint32_t qubit = 0; qubit < qubits; qubit++, self->emitted++) {
        uint32_t started = board_microseconds();
        set_state(planes, plane_size, angle_bits, qubit);
        /* The whole slot, however far the optics had to move. */
        while (board_microseconds() - started < board.slot_microseconds)
            ;
        if (!board_emit(tag, first + qubit)) {
            write_refusal(request, FAULT, "the optics missed their slot", &self->last_reply);
            return;
        }
    }
    message_writer out;
    message_start(&out, request->session, request->sequence, MESSAGE_EMITTED, 1);
    message_write_number(&out, self->emitted);
    message_finish(&out, &self->last_reply);
}

static void handle_frame(device *self)
{
    message_reader in = message_open(self->received, self->received_size);
    header request = {0};
    uint32_t items = message_read_array(&in);
    uint32_t version = message_read_number(&in);
    if (in.failed || items < MESSAGE_HEADER_ITEMS)
        return;
    if (version != MESSAGE_VERSION) {
        refuse(&request, BAD_REQUEST, "wire version 1 is needed");
        return;
    }
    request.fields = items - MESSAGE_HEADER_ITEMS;
    request.session = message_read_number(&in);
    request.sequence = message_read_number(&in);
    request.kind = message_read_number(&in);
    if (in.failed)
        return;

    if (request.kind == MESSAGE_HELLO) {
        greet(self, &request, &in);
    } else if (!self->session || request.session != self->session) {
        refuse(&request, NO_SESSION, "no such session");
    } else {
        if (request.sequence == self->sequence + 1) {
            self->sequence++;
            prepare(self, &request, &in);
        }
        if (request.sequence == self->sequence)
            board_write(self->last_reply.bytes, self->last_reply.size);
    }
}

void device_feed(device *self, uint8_t byte)
{
    if (byte) {
        if (self->received_size < sizeof self->received)
            self->received[self->received_size] = byte;
        self->received_size += self->received_size <= sizeof self->received;
        return;
    }
    if (self->received_size <= sizeof self->received)
        handle_frame(self);
    /* The frame held secret states. */
    for (size_t i = 0; i < self->received_size && i < sizeof self->received; i++)
        ((volatile uint8_t *)self->received)[i] = 0;
    self->received_size = 0;
}
