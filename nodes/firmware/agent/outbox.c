/* The packets that have yet to go up, each on the air to one neighbour at a time. */
#include "agent.h"

enum { PATH_PATIENCE = 8 };

static struct {
    struct waiting queue[WP_QUEUE_SIZE];
    uint8_t count;
} outbox;

void wp_outbox_start(void) { outbox.count = 0; }

bool wp_outbox_is_full(void) { return outbox.count == WP_QUEUE_SIZE; }

struct waiting *wp_outbox_find(uint16_t token) {
    for (unsigned index = 0; index < outbox.count; index++)
        if (outbox.queue[index].token == token) return &outbox.queue[index];
    return NULL;
}

static const uint8_t *packet_of(const struct waiting *waiting) {
    return waiting->bytes + HOP_BYTES * waiting->path_hops;
}

void wp_outbox_add(uint16_t lane, uint8_t hops, uint16_t first_hop, uint8_t path_hops,
                   const uint8_t *bytes, size_t size) {
    struct waiting *waiting = &outbox.queue[outbox.count++];
    waiting->token = wp_new_token();
    waiting->lane = lane;
    waiting->first_hop = first_hop;
    waiting->to = WP_NONE;
    waiting->hops = hops;
    waiting->misses = 0;
    waiting->path_hops = path_hops;
    waiting->size = (uint8_t)size;
    wp_copy(waiting->bytes, bytes, size);
    wp_outbox_launch(waiting->token);
}

void wp_outbox_remove(struct waiting *waiting) {
    outbox.count--;
    wp_copy(waiting, waiting + 1, (size_t)(outbox.queue + outbox.count - waiting) * sizeof *waiting);
}

void wp_outbox_drop_older(uint32_t oldest_ms) {
    for (unsigned index = outbox.count; index--;) {
        struct waiting *waiting = &outbox.queue[index];
        if (wp_is_before(wp_get32(packet_of(waiting) + PACKET_BORN), oldest_ms))
            wp_outbox_remove(waiting);
    }
}

void wp_outbox_drop_own_status(void) {
    for (unsigned index = outbox.count; index--;) {
        struct waiting *waiting = &outbox.queue[index];
        bool is_status = (packet_of(waiting)[0] & KIND_BITS) == STATUS;
        if (waiting->to == WP_NONE && waiting->hops == 0 && is_status) wp_outbox_remove(waiting);
    }
}

void wp_outbox_flush(void) {
    /* Counted from the end, because a launch may take its packet out. */
    for (unsigned left = outbox.count; left; left--)
        wp_outbox_launch(outbox.queue[outbox.count - left].token);
}

void wp_deliver(const uint8_t *packet, size_t size, uint8_t hops, uint16_t first_hop) {
    uint8_t message[ARRIVAL_HEAD_BYTES + PACKET_ROOM_BYTES], *to = message;
    *to++ = ARRIVAL;
    to = wp_put32(wp_put16(to, wp_self.address), wp_now_ms);
    *to++ = hops;
    wp_copy(wp_put16(to, first_hop == WP_NONE ? wp_self.address : first_hop), packet, size);
    wp_port_deliver(message, ARRIVAL_HEAD_BYTES + size);
}

static void transmit(struct waiting *waiting, const struct way *way, size_t packet_bytes) {
    uint8_t frame[WP_FRAME_BYTES];
    struct wp_transmission how = {
        way->node, waiting->token, way->ticks, way->slot, way->frame_slots,
    };
    /* Beyond a source route that had to be cut, relays use their own. */
    size_t path_hops = MIN(way->path_hops, (sizeof waiting->bytes - packet_bytes) / HOP_BYTES);
    uint8_t *to = wp_put32(wp_put_head(frame, UP, waiting->token), wp_schedule_version());
    waiting->lane = way->lane;
    waiting->to = way->node;
    to = wp_put16(to, way->lane);
    *to++ = (uint8_t)(waiting->hops + 1);
    to = wp_put16(to, waiting->first_hop == WP_NONE ? way->node : waiting->first_hop);
    *to++ = (uint8_t)path_hops;
    to = wp_copy(wp_copy(to, way->path, HOP_BYTES * path_hops), packet_of(waiting), packet_bytes);
    wp_port_send(&how, frame, (size_t)(to - frame));
}

void wp_outbox_launch(uint16_t token) {
    struct waiting *waiting = wp_outbox_find(token);
    if (!waiting || waiting->to != WP_NONE) return;
    size_t packet_bytes = waiting->size - (size_t)HOP_BYTES * waiting->path_hops;
    struct way way;
    bool has_way = wp_ways_choose(waiting->lane, &way);
    if (waiting->path_hops && waiting->misses < PATH_PATIENCE) {
        has_way = true;
        way.lane = waiting->lane;
        way.node = wp_get16(waiting->bytes);
        way.ticks = wp_get16(waiting->bytes + 2);
        way.slot = way.frame_slots = 0;
        way.path_hops = (uint8_t)(waiting->path_hops - 1);
        way.path = waiting->bytes + HOP_BYTES;
    }
    if (wp_self.gateway && (!has_way || way.lane != waiting->lane)) {
        wp_deliver(packet_of(waiting), packet_bytes, waiting->hops, waiting->first_hop);
        wp_outbox_remove(waiting);
    } else if (has_way) {
        transmit(waiting, &way, packet_bytes);
    } else {
        wp_search();
    }
}
