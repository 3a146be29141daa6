/* The few msgpack types that the link uses, and the frames around them. See docs/reference/wire.md. */
#ifndef VBPEC_MESSAGE_H
#define VBPEC_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MESSAGE_VERSION = 1, MESSAGE_HEADER_ITEMS = 4, MESSAGE_CRC_BYTES = 4, MESSAGE_OUT_BYTES = 96 };

typedef enum { MESSAGE_REFUSAL, MESSAGE_HELLO, MESSAGE_INFO, MESSAGE_PREPARE, MESSAGE_EMITTED } message_kind;

/* After any mistake `failed` stays set and every read gives 0, so one check at the end is enough. */
typedef struct {
    const uint8_t *at;
    size_t left;
    bool failed;
} message_reader;

/* Unstuffs a frame in place, and fails the reader if it is corrupt. */
message_reader message_open(uint8_t *frame, size_t size);

uint32_t message_read_array(message_reader *reader);
uint32_t message_read_number(message_reader *reader);
bool message_read_flag(message_reader *reader);
const uint8_t *message_read_bytes(message_reader *reader, size_t *size);

/* What does not fit is left out; no reply comes near the limit. */
typedef struct {
    uint8_t bytes[MESSAGE_OUT_BYTES];
    size_t size;
} message_writer;

typedef struct {
    uint8_t bytes[MESSAGE_OUT_BYTES + 3];
    size_t size;
} message_frame;

void message_start(message_writer *writer, uint32_t session, uint32_t sequence, message_kind kind, uint32_t fields);
void message_write_number(message_writer *writer, uint64_t number);
void message_write_flag(message_writer *writer, bool flag);
void message_write_text(message_writer *writer, const char *text); /* 31 letters at most */
void message_write_bytes(message_writer *writer, const uint8_t *bytes, uint8_t size);
void message_finish(message_writer *writer, message_frame *frame);

#endif
