/* Where a packet goes: to the parent, then the backups, then a parent that the mote found. */
#include "agent.h"

enum { PARENT_PREFERENCE = 1, LINKS_IN_LANE = 1 + WP_BACKUPS, SCHEDULED = WP_LANES * LINKS_IN_LANE };

struct lane {
    uint16_t gateway, slot, frame_slots;
    uint8_t path_hops;
    uint8_t path[HOP_BYTES * WP_PATH_HOPS];
};

/* Each lane has a run of links, its parent first. The found one is last, and unused ones have no
 * node and no patience. */
static struct {
    struct lane lanes[WP_LANES];
    struct uplink links[SCHEDULED + 1];
    uint8_t lane_count;
} ways;

#define FOUND (&ways.links[SCHEDULED])
#define EACH(link) for (struct uplink *link = ways.links; link <= FOUND; link++)
#define EACH_SCHEDULED(link) for (struct uplink *link = ways.links; link < FOUND; link++)

static bool works(const struct uplink *link) { return link->misses < link->patience; }

static void clear(struct uplink *link) {
    link->node = WP_NONE;
    link->patience = link->misses = 0;
}

static void open_link(struct uplink *link, uint16_t node, uint16_t ticks) {
    const struct neighbour *entry = wp_table_find(node);
    uint32_t success = entry ? wp_beacon_success(entry) : WHOLE / 2;
    link->node = node;
    link->ticks = ticks;
    link->patience = success > WHOLE * 5 / 8 ? 4 : success > WHOLE / 4 ? 8 : 20;
    link->misses = 0;
}

void wp_ways_start(void) {
    ways.lane_count = 0;
    EACH(link) clear(link);
}

bool wp_ways_use(uint16_t node) {
    EACH(link) if (link->node == node) return true;
    return false;
}

bool wp_ways_have_lane(uint16_t gateway) {
    for (unsigned lane = 0; lane < ways.lane_count; lane++)
        if (ways.lanes[lane].gateway == gateway) return true;
    return false;
}

uint16_t wp_ways_lane_in_turn(uint8_t turn) {
    return ways.lane_count ? ways.lanes[(unsigned)turn % ways.lane_count].gateway : WP_NONE;
}

uint16_t wp_ways_found(void) { return FOUND->node; }

void wp_ways_follow(const uint8_t *schedule) {
    const uint8_t *route = wp_first_route(schedule);
    ways.lane_count = (uint8_t)MIN(schedule[SCHEDULE_ROUTES], WP_LANES);
    EACH_SCHEDULED(link) clear(link);
    for (unsigned index = 0; index < ways.lane_count; index++, route += wp_route_bytes(route)) {
        struct lane *lane = &ways.lanes[index];
        const uint8_t *hop = route + ROUTE_PARENT;
        for (unsigned place = 0; place <= route[ROUTE_BACKUPS]; place++, hop += HOP_BYTES) {
            if (place >= LINKS_IN_LANE) continue;
            open_link(&ways.links[index * LINKS_IN_LANE + place], wp_get16(hop), wp_get16(hop + 2));
        }
        lane->gateway = wp_get16(route);
        lane->path_hops = (uint8_t)MIN(route[ROUTE_PATH_HOPS], WP_PATH_HOPS);
        wp_copy(lane->path, hop, (size_t)HOP_BYTES * lane->path_hops);
        hop += HOP_BYTES * route[ROUTE_PATH_HOPS];
        lane->frame_slots = route[ROUTE_SLOTS] ? wp_get16(hop) : 0;
        lane->slot = lane->frame_slots ? wp_get16(hop + 2) : 0;
        clear(FOUND);
    }
}

void wp_ways_adopt(uint16_t node, uint16_t ticks) { open_link(FOUND, node, ticks); }

static void go_by(const struct uplink *link, uint16_t lane, struct way *way) {
    way->lane = lane;
    way->node = link->node;
    way->ticks = link->ticks;
    way->slot = way->frame_slots = way->path_hops = 0;
    way->path = NULL;
}

static bool choose_in(unsigned index, struct way *way) {
    const struct lane *lane = &ways.lanes[index];
    const struct uplink *parent = &ways.links[index * LINKS_IN_LANE];
    const struct uplink *best = works(parent) ? parent : NULL;
    int fewest = parent->misses - PARENT_PREFERENCE;
    for (const struct uplink *backup = parent + 1; backup < parent + LINKS_IN_LANE; backup++) {
        if (works(backup) && (!best || backup->misses < fewest)) {
            best = backup;
            fewest = backup->misses;
        }
    }
    if (!best) return false;
    go_by(best, lane->gateway, way);
    if (best == parent) {
        way->slot = lane->slot;
        way->frame_slots = lane->frame_slots;
        way->path_hops = lane->path_hops;
        way->path = lane->path;
    }
    return true;
}

bool wp_ways_choose(uint16_t lane, struct way *way) {
    for (unsigned index = 0; index < ways.lane_count; index++)
        if (ways.lanes[index].gateway == lane && choose_in(index, way)) return true;
    for (unsigned index = 0; index < ways.lane_count; index++)
        if (choose_in(index, way)) return true;
    go_by(FOUND, WP_NONE, way);
    return works(FOUND);
}

uint16_t wp_ways_parent(void) {
    struct way way;
    return wp_ways_choose(WP_NONE, &way) ? way.node : WP_NONE;
}

void wp_ways_count(uint16_t node, bool acked) {
    EACH(link) {
        if (link->node == node) link->misses = acked ? 0 : (uint8_t)MIN(link->misses + 1, UINT8_MAX);
    }
}

void wp_ways_give_up(uint16_t node) {
    EACH(link) if (link->node == node) link->misses = link->patience;
}

bool wp_ways_trust_again(uint16_t node) {
    bool had_failed = false;
    EACH_SCHEDULED(link) {
        if (link->node != node || works(link)) continue;
        link->misses = PARENT_PREFERENCE;
        had_failed = true;
    }
    return had_failed;
}

void wp_ways_forgive(void) {
    EACH_SCHEDULED(link) link->misses = (uint8_t)MIN(link->misses, PARENT_PREFERENCE);
}
