/* Where each field lies, as in docs/compact.md, and the checks that bytes from outside must pass. */
#ifndef WAKEPLAN_WIRE_H
#define WAKEPLAN_WIRE_H

#include "bytes.h"
#include "wakeplan.h"

enum { ARRIVAL = 1, SCHEDULE, BEACON, UP, DOWN, OFFER, ACK };
enum { AT_SENDER = 1, AT_TOKEN = 3, FRAME_HEAD_BYTES = 5, ARRIVAL_HEAD_BYTES = 10 };
enum { HOP_BYTES = 4, HEARD_BYTES = 6, NO_RANK = 255, HOP_LIMIT = 250, MOST_COUNTED = 64 };

enum {
    BEACON_RANK = 3, BEACON_PROOF = 4, BEACON_PARENT = 8, BEACON_TICKS = 10, BEACON_COPIES = 12,
    BEACON_BYTES = 13
};
enum {
    UP_VERSION = 5, UP_LANE = 9, UP_HOPS = 11, UP_FIRST_HOP = 12, UP_PATH_HOPS = 14,
    UP_HEAD_BYTES = 15
};
enum { ACK_RANK = 1, ACK_PROOF = 2, ACK_FLAGS = 6, ACK_SURVEY = 7 };
enum { ACK_TAKEN = 1, ACK_HOLDING = 2, ACK_HAS_SURVEY = 4 };

enum { PACKET_ORIGIN = 1, PACKET_BORN = 13, PACKET_HEAD_BYTES = 17, STATUS_HEAD_BYTES = 21 };
enum { ALARM, STATUS, APPLIED, KIND_BITS = 3, EXHAUSTIVE = 4, GAUGE_SHIFT = 3 };

enum {
    SCHEDULE_VERSION = 2, SCHEDULE_TICKS = 6, SCHEDULE_FLAGS = 8, SCHEDULE_RELAYS = 9,
    SCHEDULE_ROUTES = 10, SCHEDULE_VIA = 11
};
enum { SCHEDULE_HOLD = 1, SCHEDULE_IDLE = 2 };
enum { ROUTE_BACKUPS = 2, ROUTE_PATH_HOPS = 3, ROUTE_SLOTS = 4, ROUTE_PARENT = 5 };

bool wp_is_beacon(const uint8_t *beacon, size_t size);
bool wp_is_frame(const uint8_t *frame, size_t size);
bool wp_is_schedule(const uint8_t *schedule, size_t size);
size_t wp_route_bytes(const uint8_t *route);
const uint8_t *wp_first_route(const uint8_t *schedule);

#endif
