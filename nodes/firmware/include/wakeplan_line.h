/* A gateway's line to its host: messages in pieces, and pieces in serial frames. */
#ifndef WAKEPLAN_LINE_H
#define WAKEPLAN_LINE_H

#include "wakeplan.h"

#define WP_PIECE_HEAD_BYTES 3
#define WP_LINE_BYTES 140

/* Gives `emit` each piece, of at most `piece_bytes`: 8 or more, and WP_FRAME_BYTES on a UART. */
void wp_split(const uint8_t *message, size_t size, size_t piece_bytes,
              void (*emit)(const uint8_t *piece, size_t size));

/* Start these two structures as zeros. */
struct wp_joiner {
    uint8_t tag, pieces, size;
    uint8_t message[WP_FRAME_BYTES];
};

struct wp_deframer {
    bool in_frame, escaped;
    uint8_t size;
    uint8_t body[WP_LINE_BYTES];
};

/* The size of `message` if this piece completes it, and otherwise 0. */
size_t wp_join(struct wp_joiner *joiner, const uint8_t *piece, size_t size);

/* The size of `body` if this byte completes a sound frame, and otherwise 0. */
size_t wp_deframe(struct wp_deframer *deframer, uint8_t byte);

void wp_frame(const uint8_t *body, size_t size, void (*put)(uint8_t byte));

#endif
