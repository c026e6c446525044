/* What the agent's parts offer each other. Each follows the module of the same name in
 * wakeplan_nodes/mote, which explains the protocol, and must give the same outputs. */
#ifndef WAKEPLAN_AGENT_H
#define WAKEPLAN_AGENT_H

#include "wakeplan_port.h"
#include "wire.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) < (b) ? (b) : (a))

/* Shares are whole numbers out of WHOLE. */
enum { JOIN_TICKS = 1024, WHOLE = 256 };

/* logic.c */
extern struct wp_config wp_self;
uint16_t wp_new_token(void);
/* Writes a frame's kind, sender and token. */
uint8_t *wp_put_head(uint8_t *frame, uint8_t kind, uint16_t token);

/* timers.c. Times wrap, so only those within 24 days of each other compare. */
enum timer { REPORT, CHANGE, ANSWER, ASK, CHOOSE, SURVEY, SURVEY_END, FOSTER_END, TIMERS };
extern uint32_t wp_now_ms;
bool wp_is_before(uint32_t time_ms, uint32_t other_ms);
void wp_timers_start(uint32_t seed);
uint32_t wp_jitter(uint32_t limit);
bool wp_timer_is_set(enum timer timer);
uint32_t wp_timer_due_ms(enum timer timer);
void wp_timer_set(enum timer timer, uint32_t at_ms);
void wp_timer_set_by(enum timer timer, uint32_t at_ms);
void wp_timer_cancel(enum timer timer);
/* TIMERS when none is left. */
enum timer wp_timer_pop_due(void);

/* table.c */
struct neighbour {
    uint32_t proof_s;
    uint16_t node, ticks;
    uint8_t heard, sent, acked, tried, rank, misses, doubt;
    bool is_child : 1, is_fresh : 1;
};
void wp_table_start(void);
struct neighbour *wp_table_find(uint16_t node);
uint32_t wp_beacon_success(const struct neighbour *entry);
bool wp_table_hear(const uint8_t *beacon, uint8_t copies, bool needed);
void wp_table_count_tries(uint16_t node, uint8_t tried, bool acked);
void wp_table_forget_tries(uint16_t node);
void wp_table_count_guess(uint16_t node, bool acked);
void wp_table_age(void);
void wp_table_forget_freshness(void);
void wp_table_close_survey(void);
const struct neighbour *wp_table_best_parent(uint8_t under_rank, uint32_t after_s);
/* Writes up to `room` neighbours, and says in `*exhaustive` whether no others can be heard. */
uint8_t *wp_table_report(uint8_t *to, unsigned room, bool *exhaustive);

/* uplinks.c */
struct uplink {
    uint16_t node, ticks;
    uint8_t patience, misses;
};
struct way {
    uint16_t lane, node, ticks, slot, frame_slots;
    uint8_t path_hops;
    const uint8_t *path;
};
void wp_ways_start(void);
bool wp_ways_use(uint16_t node);
bool wp_ways_have_lane(uint16_t gateway);
uint16_t wp_ways_lane_in_turn(uint8_t turn);
uint16_t wp_ways_found(void);
void wp_ways_follow(const uint8_t *schedule);
void wp_ways_adopt(uint16_t node, uint16_t ticks);
bool wp_ways_choose(uint16_t lane, struct way *way);
/* The next hop of a report, or WP_NONE if nothing works. */
uint16_t wp_ways_parent(void);
void wp_ways_count(uint16_t node, bool acked);
void wp_ways_give_up(uint16_t node);
bool wp_ways_trust_again(uint16_t node);
void wp_ways_forgive(void);

/* discovery.c */
void wp_discovery_start(void);
void wp_discovery_follow(uint16_t ticks);
void wp_discovery_keep_time(void);
bool wp_is_booting(void);
uint8_t wp_rank(void);
uint32_t wp_proof_s(void);
void wp_search(void);
void wp_attach(uint8_t parent_rank, uint32_t proof_s);
void wp_foster(void);
void wp_host(uint32_t until_ms);
void wp_hear_of_survey(uint32_t survey_ms);
bool wp_discovery_hear(const uint8_t *beacon, uint8_t copies);
bool wp_choose_parent(void);
void wp_discovery_on_timer(enum timer timer);

/* courier.c */
void wp_courier_start(void);
void wp_courier_carry(const uint8_t *schedule, size_t size);
bool wp_courier_hand_over(uint16_t node, uint32_t version);
void wp_courier_wake(uint16_t node);
void wp_courier_on_sent(uint16_t token, bool acked);

/* outbox.c. `bytes` holds what is left of the source route, and then the packet. */
struct waiting {
    uint16_t token, lane, first_hop, to;
    uint8_t hops, misses, path_hops, size;
    uint8_t bytes[WP_FRAME_BYTES - UP_HEAD_BYTES];
};
void wp_outbox_start(void);
bool wp_outbox_is_full(void);
struct waiting *wp_outbox_find(uint16_t token);
void wp_outbox_add(uint16_t lane, uint8_t hops, uint16_t first_hop, uint8_t path_hops,
                   const uint8_t *bytes, size_t size);
void wp_outbox_remove(struct waiting *waiting);
void wp_outbox_drop_older(uint32_t oldest_ms);
void wp_outbox_drop_own_status(void);
void wp_outbox_flush(void);
void wp_outbox_launch(uint16_t token);
void wp_deliver(const uint8_t *packet, size_t size, uint8_t hops, uint16_t first_hop);

#define PACKET_ROOM_BYTES \
    MAX(WP_FRAME_BYTES - UP_HEAD_BYTES, STATUS_HEAD_BYTES + HEARD_BYTES * WP_TABLE_SIZE)

#endif
