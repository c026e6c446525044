/* Version 1 of the rig's line. Frames and fields are as in docs/compact.md, sizes in bytes.
 *
 * A frame to the board is an event: kind 1, time in ms 4, time in s 4, gauge 1, reading 4, and:
 *   00 hello      answered by the rig's version and the first four limits, 1 each
 *   01 start      address 2, flags 1 (1: gateway, 2: listens for free), longest interval 2,
 *                 report period 4, boot 2, seed 4
 *   02 timer
 *   03 beacon     copies heard 1, the beacon
 *   04 frame      the frame; answered by the ack
 *   05 sent       token 2, tries 1, the ack if any
 *   06 piece      a piece from the host
 *   07 alarm      answered by its seq 4
 *
 * The board sends the port calls that the event causes, and then DONE:
 *   81 set timer       time 4
 *   82 set interval    interval 2, scheduled 2
 *   83 listen briefly  zero 2
 *   84 send            to 2, wait 2, slot 2, frame slots 2, the frame
 *   85 broadcast       span 2, the beacon
 *   86 deliver         a piece
 *   80 done            the event's kind 1, flags 1 (1: searching, 2: sensing), the schedule's
 *                      version 4, and any answer
 */
#include "rig.h"

#include "bytes.h"
#include "wakeplan_line.h"
#include "wakeplan_port.h"

enum { RIG_VERSION = 1 };
enum { HELLO, START, ON_TIMER, ON_BEACON, ON_FRAME, ON_SENT, ON_PIECE, RAISE_ALARM };
enum { DONE = 0x80, SET_TIMER, SET_INTERVAL, LISTEN_BRIEFLY, SEND, BROADCAST, DELIVER };
enum { AT_NOW_MS = 1, AT_NOW_S = 5, AT_GAUGE = 9, AT_READING = 10, EVENT_HEAD_BYTES = 14 };
enum { START_BYTES = 15, SENT_BYTES = 3, LEAST_PERIOD_MS = 1000 };
#define MOST_PERIOD_MS UINT32_C(86400000)

static const uint8_t *event_head;
static uint8_t call[WP_LINE_BYTES];
static struct wp_deframer deframer;
static struct wp_joiner joiner;
static bool has_started;

static void end_call(uint8_t kind, const uint8_t *end) {
    call[0] = kind;
    wp_frame(call, (size_t)(end - call), rig_put_byte);
}

uint32_t wp_port_now_ms(void) { return wp_get32(event_head + AT_NOW_MS); }

uint32_t wp_port_now_s(void) { return wp_get32(event_head + AT_NOW_S); }

enum wp_gauge wp_port_battery(uint32_t *reading) {
    *reading = wp_get32(event_head + AT_READING);
    return (enum wp_gauge)(event_head[AT_GAUGE] & 3);
}

void wp_port_set_timer(uint32_t at_ms) { end_call(SET_TIMER, wp_put32(call + 1, at_ms)); }

void wp_port_set_interval(uint16_t ticks, bool scheduled) {
    end_call(SET_INTERVAL, wp_put16(wp_put16(call + 1, ticks), scheduled));
}

/* A frame needs two bytes. */
void wp_port_listen_briefly(void) { end_call(LISTEN_BRIEFLY, wp_put16(call + 1, 0)); }

void wp_port_send(const struct wp_transmission *how, const uint8_t *frame, size_t size) {
    uint8_t *to = wp_put16(wp_put16(call + 1, how->to), how->wait_ticks);
    to = wp_put16(wp_put16(to, how->slot), how->frame_slots);
    end_call(SEND, wp_copy(to, frame, size));
}

void wp_port_broadcast(const uint8_t *beacon, size_t size, uint16_t span_ticks) {
    end_call(BROADCAST, wp_copy(wp_put16(call + 1, span_ticks), beacon, size));
}

static void deliver_piece(const uint8_t *piece, size_t size) {
    end_call(DELIVER, wp_copy(call + 1, piece, size));
}

/* Pieces as small as an Active Message's, so that most messages are split. */
void wp_port_deliver(const uint8_t *message, size_t size) {
    wp_split(message, size, 28, deliver_piece);
}

static void start(const uint8_t *from) {
    struct wp_config config = {
        .address = wp_get16(from),
        .gateway = from[2] & 1,
        .listens_for_free = from[2] & 2,
        .longest_ticks = wp_get16(from + 3),
        .report_period_ms = wp_get32(from + 5),
    };
    if (config.report_period_ms < LEAST_PERIOD_MS || config.report_period_ms > MOST_PERIOD_MS) return;
    has_started = true;
    wp_start(&config, wp_get16(from + 9), wp_get32(from + 11));
}

/* Gives the size of the answer. */
static size_t obey(uint8_t kind, const uint8_t *from, size_t size, uint8_t answer[WP_ACK_BYTES]) {
    static const uint8_t limits[] = {
        RIG_VERSION, WP_TABLE_SIZE, WP_QUEUE_SIZE, WP_HOLD_SIZE, WP_COURIER_SIZE,
    };
    if (kind == HELLO) return (size_t)(wp_copy(answer, limits, sizeof limits) - answer);
    if (kind == START && size == START_BYTES) start(from);
    if (!has_started) return 0;
    if (kind == ON_TIMER) wp_on_timer();
    if (kind == ON_BEACON && size) wp_on_beacon(from + 1, size - 1, from[0]);
    if (kind == ON_FRAME && wp_on_frame(from, size, answer)) return WP_ACK_BYTES;
    if (kind == ON_SENT && size >= SENT_BYTES) {
        bool acked = size == SENT_BYTES + WP_ACK_BYTES;
        wp_on_sent(wp_get16(from), from[2], acked ? from + SENT_BYTES : NULL);
    }
    if (kind == ON_PIECE) wp_on_message(joiner.message, wp_join(&joiner, from, size));
    if (kind == RAISE_ALARM) return (size_t)(wp_put32(answer, wp_raise_alarm()) - answer);
    return 0;
}

void rig_take_event(const uint8_t *event, size_t size) {
    uint8_t answer[WP_ACK_BYTES];
    if (size < EVENT_HEAD_BYTES) return;
    event_head = event;
    size = obey(event[0], event + EVENT_HEAD_BYTES, size - EVENT_HEAD_BYTES, answer);
    call[1] = event[0];
    call[2] = (uint8_t)(wp_is_searching() | wp_is_sensing() << 1);
    end_call(DONE, wp_copy(wp_put32(call + 3, wp_schedule_version()), answer, size));
}

void rig_take_byte(uint8_t byte) { rig_take_event(deframer.body, wp_deframe(&deframer, byte)); }
