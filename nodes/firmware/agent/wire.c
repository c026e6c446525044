#include "wire.h"

static bool are_nodes(const uint8_t *first, size_t count, size_t stride) {
    for (; count; count--, first += stride)
        if (wp_get16(first) == WP_NONE) return false;
    return true;
}

static bool is_packet(const uint8_t *packet, size_t size) {
    if (size < PACKET_HEAD_BYTES || (packet[0] & KIND_BITS) > APPLIED) return false;
    if ((packet[0] & KIND_BITS) != STATUS) return size == PACKET_HEAD_BYTES;
    return size >= STATUS_HEAD_BYTES && (size - STATUS_HEAD_BYTES) % HEARD_BYTES == 0;
}

static size_t route_hops(const uint8_t *route) {
    return 1u + route[ROUTE_BACKUPS] + route[ROUTE_PATH_HOPS];
}

size_t wp_route_bytes(const uint8_t *route) {
    size_t slots = route[ROUTE_SLOTS];
    return ROUTE_PARENT + HOP_BYTES * route_hops(route) + (slots ? 2 + 2 * slots : 0);
}

const uint8_t *wp_first_route(const uint8_t *schedule) {
    return schedule + SCHEDULE_VIA + 2 * schedule[SCHEDULE_RELAYS];
}

bool wp_is_schedule(const uint8_t *schedule, size_t size) {
    if (size < SCHEDULE_VIA || size > WP_FRAME_BYTES - FRAME_HEAD_BYTES) return false;
    size_t at = SCHEDULE_VIA + 2u * schedule[SCHEDULE_RELAYS];
    if (at > size || !are_nodes(schedule, 1, 0)) return false;
    if (!are_nodes(schedule + SCHEDULE_VIA, schedule[SCHEDULE_RELAYS], 2)) return false;
    for (unsigned routes = schedule[SCHEDULE_ROUTES]; routes; routes--) {
        const uint8_t *route = schedule + at;
        if (at + ROUTE_PARENT > size || (at += wp_route_bytes(route)) > size) return false;
        if (!are_nodes(route, 1, 0)) return false;
        if (!are_nodes(route + ROUTE_PARENT, route_hops(route), HOP_BYTES)) return false;
    }
    return at == size;
}

bool wp_is_beacon(const uint8_t *beacon, size_t size) {
    return size == BEACON_BYTES && beacon[0] == BEACON && are_nodes(beacon + AT_SENDER, 1, 0) &&
           beacon[BEACON_COPIES] <= MOST_COUNTED;
}

bool wp_is_frame(const uint8_t *frame, size_t size) {
    if (size < FRAME_HEAD_BYTES || size > WP_FRAME_BYTES) return false;
    if (!are_nodes(frame + AT_SENDER, 1, 0)) return false;
    if (frame[0] == OFFER) return size == FRAME_HEAD_BYTES;
    if (frame[0] == DOWN) return wp_is_schedule(frame + FRAME_HEAD_BYTES, size - FRAME_HEAD_BYTES);
    if (frame[0] != UP || size < UP_HEAD_BYTES) return false;
    size_t at = UP_HEAD_BYTES + (size_t)HOP_BYTES * frame[UP_PATH_HOPS];
    return at <= size && is_packet(frame + at, size - at) &&
           are_nodes(frame + UP_HEAD_BYTES, frame[UP_PATH_HOPS], HOP_BYTES);
}
