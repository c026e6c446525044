/* A mote: it reports, forwards, applies schedules by version, and heals its own route. */
#include "agent.h"

enum { FRAMES_REMEMBERED = 16, QUEUE_PERIODS = 3, DEAF_AFTER_PERIODS = 2 };
enum { FIRST_CHANGE_GAP_MS = 4000 };
enum { HEARD_IN_A_FRAME = (WP_FRAME_BYTES - UP_HEAD_BYTES - STATUS_HEAD_BYTES) / HEARD_BYTES };

struct wp_config wp_self;

static struct {
    /* The sender and the token of each frame lately taken. */
    uint32_t recent[FRAMES_REMEMBERED];
    uint32_t version, seq, change_gap_ms;
    uint16_t boot, token, offer_token, parent_in_use;
    uint8_t oldest_recent, alarms, silent_periods;
    bool has_offered, is_sensing;
} mote;

uint32_t wp_schedule_version(void) { return mote.version; }

bool wp_is_sensing(void) { return mote.is_sensing; }

uint16_t wp_new_token(void) { return ++mote.token; }

uint8_t *wp_put_head(uint8_t *frame, uint8_t kind, uint16_t token) {
    frame[0] = kind;
    return wp_put16(wp_put16(frame + AT_SENDER, wp_self.address), token);
}

static uint8_t *put_status(uint8_t *packet) {
    uint32_t reading = 0;
    enum wp_gauge gauge = wp_port_battery(&reading);
    uint8_t *to = wp_put32(packet + PACKET_HEAD_BYTES, gauge == WP_MAINS ? 0 : reading);
    /* If an empty table arrives, the mote is heard and hears no one. */
    bool exhaustive = wp_is_searching() && mote.silent_periods == DEAF_AFTER_PERIODS;
    if (!exhaustive)
        to = wp_table_report(to, wp_self.gateway ? WP_TABLE_SIZE : HEARD_IN_A_FRAME, &exhaustive);
    packet[0] |= (uint8_t)((unsigned)gauge << GAUGE_SHIFT | (exhaustive ? EXHAUSTIVE : 0u));
    return to;
}

static void originate(uint8_t kind, uint16_t lane) {
    uint8_t packet[PACKET_ROOM_BYTES], *to = packet;
    *to++ = kind;
    to = wp_put32(wp_put16(wp_put16(to, wp_self.address), mote.boot), mote.seq);
    to = wp_put32(wp_put32(to, mote.version), wp_now_ms);
    mote.seq += kind == STATUS ? 2 : 1;
    if (kind == STATUS) to = put_status(packet);
    if (wp_self.gateway) wp_deliver(packet, (size_t)(to - packet), 0, WP_NONE);
    else if (!wp_outbox_is_full()) wp_outbox_add(lane, 0, WP_NONE, 0, packet, (size_t)(to - packet));
}

static void report_soon(void) { wp_timer_set_by(CHANGE, wp_now_ms + mote.change_gap_ms); }

static void report(void) {
    wp_timer_cancel(CHANGE);
    wp_outbox_drop_own_status();
    if (wp_self.gateway || wp_ways_parent() != WP_NONE) originate(STATUS, WP_NONE);
}

static void lose(uint16_t node) {
    wp_ways_give_up(node);
    if (wp_ways_parent() == WP_NONE) wp_search();
}

void wp_start(const struct wp_config *config, uint16_t boot, uint32_t seed) {
    uint32_t period_ms = config->report_period_ms;
    wp_copy(&wp_self, config, sizeof wp_self);
    wp_now_ms = wp_port_now_ms();
    wp_timers_start(seed);
    wp_table_start();
    wp_ways_start();
    wp_courier_start();
    wp_outbox_start();
    for (unsigned index = 0; index < FRAMES_REMEMBERED; index++) mote.recent[index] = UINT32_MAX;
    mote.version = mote.seq = mote.alarms = mote.silent_periods = 0;
    mote.change_gap_ms = FIRST_CHANGE_GAP_MS;
    mote.boot = boot;
    mote.token = (uint16_t)wp_jitter(UINT32_C(1) << 16);
    mote.parent_in_use = WP_NONE;
    mote.has_offered = false;
    mote.is_sensing = true;
    wp_discovery_start();
    wp_timer_set(REPORT, wp_now_ms + period_ms / 8 + wp_jitter(period_ms * 7 / 8));
    if (wp_self.gateway) report_soon();
}

uint32_t wp_raise_alarm(void) {
    wp_now_ms = wp_port_now_ms();
    originate(ALARM, wp_ways_lane_in_turn(++mote.alarms));
    return mote.seq - 1;
}

static void take_schedule(const uint8_t *schedule, size_t size) {
    uint32_t version = wp_get32(schedule + SCHEDULE_VERSION);
    if (wp_get16(schedule) != wp_self.address) {
        wp_courier_carry(schedule, size);
    } else if (version > mote.version) {
        mote.version = version;
        mote.is_sensing = !(schedule[SCHEDULE_FLAGS] & SCHEDULE_IDLE);
        wp_ways_follow(schedule);
        wp_discovery_follow(wp_get16(schedule + SCHEDULE_TICKS));
        if (schedule[SCHEDULE_ROUTES]) {
            mote.parent_in_use = wp_get16(wp_first_route(schedule) + ROUTE_PARENT);
            wp_attach((uint8_t)MAX(schedule[SCHEDULE_RELAYS] - 1, 0), 0);
        }
        originate(APPLIED, WP_NONE);
        wp_outbox_flush();
    }
}

void wp_on_message(const uint8_t *message, size_t size) {
    wp_now_ms = wp_port_now_ms();
    if (size && message[0] == SCHEDULE && wp_is_schedule(message + 1, size - 1))
        take_schedule(message + 1, size - 1);
}

static void on_period(void) {
    wp_timer_set(REPORT, wp_now_ms + wp_self.report_period_ms);
    wp_discovery_keep_time();
    mote.change_gap_ms = FIRST_CHANGE_GAP_MS;
    wp_outbox_drop_older(wp_now_ms - QUEUE_PERIODS * wp_self.report_period_ms);
    if (mote.silent_periods < DEAF_AFTER_PERIODS) mote.silent_periods++;
    wp_table_age();
    wp_ways_forgive();
    report();
    wp_outbox_flush();
}

void wp_on_timer(void) {
    wp_now_ms = wp_port_now_ms();
    for (enum timer timer; (timer = wp_timer_pop_due()) != TIMERS;) {
        if (timer == REPORT) {
            on_period();
        } else if (timer == CHANGE) {
            mote.change_gap_ms = MIN(2 * mote.change_gap_ms, wp_self.report_period_ms);
            report();
        } else if (timer != CHOOSE) {
            wp_discovery_on_timer(timer);
        } else if (wp_choose_parent()) {
            report_soon();
            wp_outbox_flush();
        }
    }
}

void wp_on_beacon(const uint8_t *beacon, size_t size, uint8_t copies) {
    if (!wp_is_beacon(beacon, size)) return;
    uint16_t sender = wp_get16(beacon + AT_SENDER);
    wp_now_ms = wp_port_now_ms();
    mote.silent_periods = 0;
    copies = MIN(copies, beacon[BEACON_COPIES]);
    if (wp_discovery_hear(beacon, copies) && !wp_timer_is_set(SURVEY_END)) report_soon();
    if (beacon[BEACON_RANK] == NO_RANK) {
        wp_courier_wake(sender);
        lose(sender);
    } else if (wp_ways_trust_again(sender) && wp_is_searching()) {
        wp_table_forget_tries(sender);
        report_soon();
    }
}

/* Says whether the packet is now this mote's to look after. */
static bool forward(const uint8_t *frame, size_t size) {
    uint16_t lane = wp_get16(frame + UP_LANE), first_hop = wp_get16(frame + UP_FIRST_HOP);
    uint8_t hops = frame[UP_HOPS], path_hops = frame[UP_PATH_HOPS];
    const uint8_t *bytes = frame + UP_HEAD_BYTES;
    size -= UP_HEAD_BYTES;
    if (lane == WP_NONE) wp_host(wp_now_ms + wp_self.report_period_ms * 3 / 2);
    if (wp_self.gateway && !path_hops && !wp_ways_have_lane(lane)) {
        wp_deliver(bytes, size, hops, first_hop);
        return true;
    }
    /* If its own packet has come back, the parent that it found is its descendant. */
    bool is_own = wp_get16(bytes + HOP_BYTES * path_hops + PACKET_ORIGIN) == wp_self.address;
    if (is_own && wp_ways_found() != WP_NONE) lose(wp_ways_found());
    if (wp_is_searching() || wp_outbox_is_full()) return false;
    if (hops < HOP_LIMIT) wp_outbox_add(lane, hops, first_hop, path_hops, bytes, size);
    return true;
}

static bool is_recent(uint32_t sender_and_token) {
    for (unsigned index = 0; index < FRAMES_REMEMBERED; index++)
        if (mote.recent[index] == sender_and_token) return true;
    return false;
}

bool wp_on_frame(const uint8_t *frame, size_t size, uint8_t ack[WP_ACK_BYTES]) {
    if (!wp_is_frame(frame, size)) return false;
    uint32_t sender_and_token = wp_get32(frame + AT_SENDER);
    bool is_new = !is_recent(sender_and_token), taken = true, holding = false;
    wp_now_ms = wp_port_now_ms();
    mote.silent_periods = 0;
    if (frame[0] == UP) {
        taken = !is_new || forward(frame, size);
        holding = wp_courier_hand_over(wp_get16(frame + AT_SENDER), wp_get32(frame + UP_VERSION));
    } else if (frame[0] == DOWN && is_new) {
        take_schedule(frame + FRAME_HEAD_BYTES, size - FRAME_HEAD_BYTES);
    }
    if (taken && is_new) mote.recent[mote.oldest_recent++ % FRAMES_REMEMBERED] = sender_and_token;
    bool has_survey = wp_timer_is_set(SURVEY);
    ack[0] = ACK;
    ack[ACK_RANK] = wp_rank();
    wp_put32(ack + ACK_PROOF, wp_proof_s());
    ack[ACK_FLAGS] = (uint8_t)(ACK_TAKEN * taken | ACK_HOLDING * holding | ACK_HAS_SURVEY * has_survey);
    wp_put32(ack + ACK_SURVEY, has_survey ? wp_timer_due_ms(SURVEY) : 0);
    return true;
}

static void on_way_proved(uint16_t to, const uint8_t *ack) {
    if (ack[ACK_FLAGS] & ACK_HAS_SURVEY) wp_hear_of_survey(wp_get32(ack + ACK_SURVEY));
    if (wp_ways_parent() != to) return;
    bool was_searching = wp_is_searching();
    wp_attach(ack[ACK_RANK], wp_get32(ack + ACK_PROOF));
    if (to != mote.parent_in_use) {
        mote.parent_in_use = to;
        report_soon();
    }
    if (was_searching) wp_outbox_flush();
}

static void offer(void) {
    uint8_t frame[FRAME_HEAD_BYTES];
    struct wp_transmission how = {WP_NONE, wp_new_token(), JOIN_TICKS, 0, 0};
    mote.offer_token = how.token;
    mote.has_offered = true;
    wp_put_head(frame, OFFER, how.token);
    wp_port_send(&how, frame, sizeof frame);
}

void wp_on_sent(uint16_t token, uint8_t tries, const uint8_t *ack) {
    struct waiting *waiting = wp_outbox_find(token);
    bool acked = ack && ack[0] == ACK;
    wp_now_ms = wp_port_now_ms();
    if (!waiting || waiting->to == WP_NONE) {
        if (mote.has_offered && token == mote.offer_token && acked) wp_foster();
        wp_courier_on_sent(token, acked);
        return;
    }
    uint16_t to = waiting->to;
    waiting->to = WP_NONE;
    if (waiting->lane == WP_NONE) wp_table_count_guess(to, acked);
    else wp_table_count_tries(to, (uint8_t)MAX(1, MIN(tries, MOST_COUNTED)), acked);
    wp_ways_count(to, acked);
    if (waiting->misses < UINT8_MAX) waiting->misses++;
    if (acked) {
        bool taken = ack[ACK_FLAGS] & ACK_TAKEN, is_own = waiting->hops == 0;
        mote.silent_periods = 0;
        if (ack[ACK_FLAGS] & ACK_HOLDING) wp_port_listen_briefly();
        if (taken) wp_outbox_remove(waiting);
        if (ack[ACK_RANK] >= NO_RANK - 1) {
            lose(to);
        } else {
            on_way_proved(to, ack);
            if (is_own && taken) offer();
        }
    }
    wp_outbox_launch(token);
}
