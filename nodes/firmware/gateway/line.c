#include "bytes.h"
#include "wakeplan_line.h"

enum { FORMAT_VERSION = 1, LAST_PIECE = 0x80 };
enum { FLAG = 0x7E, ESCAPE = 0x7D, FLIPPED = 0x20, CRC_BYTES = 2, LEAST_BYTES = 4 };

void wp_split(const uint8_t *message, size_t size, size_t piece_bytes,
              void (*emit)(const uint8_t *piece, size_t size)) {
    static uint8_t tag;
    uint8_t piece[WP_FRAME_BYTES];
    size_t room = (piece_bytes < sizeof piece ? piece_bytes : sizeof piece) - WP_PIECE_HEAD_BYTES;
    piece[0] = FORMAT_VERSION;
    piece[1] = ++tag;
    for (uint8_t index = 0; size; index++) {
        size_t part = size < room ? size : room;
        piece[2] = (uint8_t)(index | (part == size ? LAST_PIECE : 0));
        wp_copy(piece + WP_PIECE_HEAD_BYTES, message, part);
        emit(piece, WP_PIECE_HEAD_BYTES + part);
        message += part;
        size -= part;
    }
}

size_t wp_join(struct wp_joiner *joiner, const uint8_t *piece, size_t size) {
    if (size <= WP_PIECE_HEAD_BYTES || piece[0] != FORMAT_VERSION) return 0;
    uint8_t index = piece[2] & (LAST_PIECE - 1);
    size -= WP_PIECE_HEAD_BYTES;
    if (index == 0) {
        joiner->tag = piece[1];
        joiner->pieces = joiner->size = 0;
    }
    /* A repeat is passed over. After a loss, so is the rest of the message. */
    if (piece[1] != joiner->tag || index != joiner->pieces) return 0;
    if (size > sizeof joiner->message - joiner->size) return 0;
    wp_copy(joiner->message + joiner->size, piece + WP_PIECE_HEAD_BYTES, size);
    joiner->size = (uint8_t)(joiner->size + size);
    joiner->pieces++;
    return piece[2] & LAST_PIECE ? joiner->size : 0;
}

static uint16_t crc_of(const uint8_t *bytes, size_t size) {
    uint16_t crc = 0xFFFF;
    while (size--) {
        crc ^= (uint16_t)((unsigned)*bytes++ << 8);
        for (int bit = 0; bit < 8; bit++)
            crc = (uint16_t)((unsigned)crc << 1 ^ (crc & 0x8000 ? 0x1021u : 0u));
    }
    return crc;
}

size_t wp_deframe(struct wp_deframer *deframer, uint8_t byte) {
    size_t size = deframer->size;
    bool escaped = deframer->escaped;
    deframer->escaped = byte == ESCAPE && !escaped;
    if (byte == FLAG) {
        bool is_whole = deframer->in_frame && !escaped && size >= LEAST_BYTES;
        deframer->in_frame = true;
        deframer->size = 0;
        if (!is_whole) return 0;
        size -= CRC_BYTES;
        unsigned crc = deframer->body[size] | (unsigned)deframer->body[size + 1] << 8;
        return crc == crc_of(deframer->body, size) ? size : 0;
    }
    if (deframer->escaped) return 0;
    if (size == sizeof deframer->body) deframer->in_frame = false;
    else deframer->body[deframer->size++] = escaped ? byte ^ FLIPPED : byte;
    return 0;
}

static void put_escaped(uint8_t byte, void (*put)(uint8_t byte)) {
    if (byte == FLAG || byte == ESCAPE) {
        put(ESCAPE);
        byte ^= FLIPPED;
    }
    put(byte);
}

void wp_frame(const uint8_t *body, size_t size, void (*put)(uint8_t byte)) {
    uint16_t crc = crc_of(body, size);
    put(FLAG);
    while (size--) put_escaped(*body++, put);
    put_escaped((uint8_t)crc, put);
    put_escaped((uint8_t)(crc >> 8), put);
    put(FLAG);
}
