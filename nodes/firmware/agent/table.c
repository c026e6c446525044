/* The table of neighbours, with counts of what was heard and what was acknowledged. */
#include "agent.h"

enum { MOST_BEACONS = 128, MOST_TRIES = 128, ENOUGH_TRIES = 8, OUTAGE_MISSES = 8 };

static struct {
    struct neighbour entries[WP_TABLE_SIZE];
    uint8_t count;
    bool has_overflowed, has_surveyed;
} table;

#define END (table.entries + table.count)
#define EACH(entry) for (struct neighbour *entry = table.entries; entry < END; entry++)

void wp_table_start(void) {
    table.count = 0;
    table.has_overflowed = table.has_surveyed = false;
}

struct neighbour *wp_table_find(uint16_t node) {
    EACH(entry) if (entry->node == node) return entry;
    return NULL;
}

static uint32_t prr(const struct neighbour *entry) {
    return (uint32_t)WHOLE * entry->heard / (entry->sent + 1u);
}

uint32_t wp_beacon_success(const struct neighbour *entry) {
    uint32_t each_way = prr(entry);
    return each_way * each_way / WHOLE;
}

static uint32_t success(const struct neighbour *entry) {
    if (entry->tried >= ENOUGH_TRIES) return (uint32_t)WHOLE * entry->acked / entry->tried;
    return wp_beacon_success(entry);
}

static void count_beacons(struct neighbour *entry, uint8_t heard, uint8_t sent) {
    if (entry->sent + sent > MOST_BEACONS) {
        entry->heard /= 2;
        entry->sent /= 2;
    }
    entry->heard += heard;
    entry->sent += sent;
}

static void fade_tries(struct neighbour *entry, unsigned halvings) {
    entry->acked >>= halvings;
    entry->tried >>= halvings;
}

/* The order of the others is kept, since it settles ties. */
static void remove_entry(struct neighbour *entry) {
    table.count--;
    wp_copy(entry, entry + 1, (size_t)(END - entry) * sizeof *entry);
}

static struct neighbour *insert(uint16_t node, uint32_t worth) {
    static const struct neighbour unknown = {.ticks = WP_NONE, .rank = NO_RANK};
    if (table.count == WP_TABLE_SIZE) {
        struct neighbour *worst = NULL;
        table.has_overflowed = true;
        EACH(entry) {
            bool is_spare = !wp_ways_use(entry->node) && entry->rank != 0;
            if (is_spare && (!worst || prr(entry) < prr(worst))) worst = entry;
        }
        if (!worst || (worth < WHOLE && worth < prr(worst) + WHOLE / 8)) return NULL;
        remove_entry(worst);
    }
    struct neighbour *entry = &table.entries[table.count++];
    wp_copy(entry, &unknown, sizeof unknown);
    entry->node = node;
    return entry;
}

bool wp_table_hear(const uint8_t *beacon, uint8_t copies, bool needed) {
    uint16_t sender = wp_get16(beacon + AT_SENDER);
    uint8_t sent = beacon[BEACON_COPIES], rank = beacon[BEACON_RANK];
    struct neighbour *entry = wp_table_find(sender);
    bool is_new = !entry;
    if (is_new) {
        entry = insert(sender, needed || rank == 0 ? WHOLE : (uint32_t)WHOLE * copies / (sent + 1u));
        if (!entry) return false;
    }
    count_beacons(entry, copies, sent);
    entry->rank = rank;
    entry->proof_s = wp_get32(beacon + BEACON_PROOF);
    entry->ticks = wp_get16(beacon + BEACON_TICKS);
    entry->is_child = wp_get16(beacon + BEACON_PARENT) == wp_self.address;
    entry->is_fresh = true;
    return is_new;
}

static uint8_t in_a_row(uint8_t misses, bool acked) {
    return acked ? 0 : (uint8_t)MIN(misses + 1, OUTAGE_MISSES);
}

void wp_table_count_tries(uint16_t node, uint8_t tried, bool acked) {
    struct neighbour *entry = wp_table_find(node);
    if (!entry && !(entry = insert(node, WHOLE))) return;
    if (acked && tried == 1 && entry->misses >= OUTAGE_MISSES) entry->acked = entry->tried = 0;
    bool is_news = entry->misses && !acked && entry->acked * 2 >= entry->tried;
    if (is_news || entry->tried + tried > MOST_TRIES) fade_tries(entry, 1);
    entry->misses = in_a_row(entry->misses, acked);
    entry->tried += tried;
    entry->acked += acked;
}

void wp_table_forget_tries(uint16_t node) {
    struct neighbour *entry = wp_table_find(node);
    if (entry) entry->acked = entry->tried = entry->misses = 0;
}

void wp_table_count_guess(uint16_t node, bool acked) {
    struct neighbour *entry = wp_table_find(node);
    if (entry) entry->doubt = in_a_row(entry->doubt, acked);
}

void wp_table_age(void) {
    for (unsigned index = table.count; index--;) {
        struct neighbour *entry = &table.entries[index];
        entry->doubt /= 2;
        if (wp_ways_use(entry->node) || entry->acked * 4 >= entry->tried) continue;
        fade_tries(entry, 2);
        if (entry->sent) count_beacons(entry, 0, WP_BEACON_COPIES);
        else remove_entry(entry);
    }
}

void wp_table_forget_freshness(void) { EACH(entry) entry->is_fresh = false; }

void wp_table_close_survey(void) {
    for (unsigned index = table.count; index--;) {
        struct neighbour *entry = &table.entries[index];
        if (entry->is_fresh) table.has_surveyed = true;
        else count_beacons(entry, 0, WP_BEACON_COPIES);
        if (wp_ways_use(entry->node)) continue;
        fade_tries(entry, 1);
        if (prr(entry) < WHOLE / 16) remove_entry(entry);
    }
}

const struct neighbour *wp_table_best_parent(uint8_t under_rank, uint32_t after_s) {
    const struct neighbour *best = NULL;
    uint32_t least = 0;
    EACH(entry) {
        bool listens = entry->is_fresh && entry->ticks != WP_NONE;
        bool is_ahead = entry->rank < under_rank || entry->proof_s > after_s;
        if (!listens || !is_ahead || entry->rank >= NO_RANK - 1 || entry->is_child) continue;
        uint32_t cost = WHOLE * (entry->rank + (uint32_t)entry->doubt) +
                        (uint32_t)WHOLE * WHOLE / (success(entry) + 1);
        if (!best || cost < least) {
            best = entry;
            least = cost;
        }
    }
    return best;
}

uint8_t *wp_table_report(uint8_t *to, unsigned room, bool *exhaustive) {
    *exhaustive = table.has_surveyed && !table.has_overflowed && table.count <= room;
    EACH(entry) {
        if (!(entry->sent || entry->acked) || !room) continue;
        room--;
        to = wp_put16(to, entry->node);
        *to++ = entry->sent ? entry->heard : entry->acked;
        *to++ = entry->sent ? entry->sent : entry->tried;
        *to++ = entry->tried;
        *to++ = entry->acked;
    }
    return to;
}
