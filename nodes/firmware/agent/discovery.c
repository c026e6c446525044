/* Finding neighbours and a way to a gateway, and how often to listen meanwhile. */
#include "agent.h"

#define HOUR_S UINT32_C(3600)
#define HOUR_MS (1000 * HOUR_S)
#define FIRST_ASK_GAP_MS UINT32_C(8000)
#define AWAKE_AFTER_BOOT_MS UINT32_C(300000)
#define FIRST_SURVEY_S (6 * HOUR_S)
#define SURVEY_PERIOD_S (168 * HOUR_S)
enum { ANSWER_GAP_MS = 4000, GATHER_ANSWERS_MS = 2500, OFFER_OPEN_MS = 15000, SURVEY_MS = 6000 };
enum { MOST_ASK_DOUBLINGS = 9 };

static struct {
    uint32_t booting_until_ms, quiet_until_ms, proof_s;
    uint16_t scheduled_ticks, listening_ticks;
    uint8_t rank, former_rank, asks;
    bool is_scheduled, listens_as_scheduled;
} self;

bool wp_is_searching(void) { return self.rank == NO_RANK; }

bool wp_is_booting(void) { return wp_is_before(wp_now_ms, self.booting_until_ms); }

uint8_t wp_rank(void) { return self.rank; }

uint32_t wp_proof_s(void) { return wp_self.gateway ? wp_port_now_s() : self.proof_s; }

/* WP_NONE is above every interval, so sleep is the longest. */
static uint16_t interval_ticks(bool with_survey) {
    uint16_t join_ticks = wp_self.listens_for_free ? 0 : JOIN_TICKS;
    if (wp_is_searching() || !self.is_scheduled || (with_survey && wp_timer_is_set(SURVEY_END)))
        return MIN(join_ticks, self.scheduled_ticks);
    if (self.scheduled_ticks == WP_NONE && wp_timer_is_set(FOSTER_END)) return join_ticks;
    return self.scheduled_ticks;
}

static void adjust_listening(void) {
    uint16_t ticks = interval_ticks(true);
    bool as_scheduled = self.is_scheduled && ticks == self.scheduled_ticks;
    if (ticks == self.listening_ticks && as_scheduled == self.listens_as_scheduled) return;
    self.listening_ticks = ticks;
    self.listens_as_scheduled = as_scheduled;
    wp_port_set_interval(ticks, as_scheduled);
}

static void broadcast(uint16_t span_ticks) {
    uint8_t beacon[BEACON_BYTES];
    beacon[0] = BEACON;
    wp_put16(beacon + AT_SENDER, wp_self.address);
    beacon[BEACON_RANK] = self.rank;
    wp_put32(beacon + BEACON_PROOF, wp_proof_s());
    wp_put16(beacon + BEACON_PARENT, wp_ways_parent());
    wp_put16(beacon + BEACON_TICKS, interval_ticks(false));
    beacon[BEACON_COPIES] = WP_BEACON_COPIES;
    wp_port_broadcast(beacon, sizeof beacon, span_ticks);
}

/* Times that have passed move along with the clock, or a wrap would put them ahead again. */
void wp_discovery_keep_time(void) {
    if (!wp_is_booting()) self.booting_until_ms = wp_now_ms;
    if (wp_is_before(self.quiet_until_ms, wp_now_ms)) self.quiet_until_ms = wp_now_ms;
}

static void beacon_soon(void) {
    wp_discovery_keep_time();
    wp_timer_set_by(ANSWER, self.quiet_until_ms + wp_jitter(500));
}

static void plan_survey(void) {
    uint32_t now_s = wp_port_now_s(), at_s = FIRST_SURVEY_S;
    while (at_s <= now_s && at_s < SURVEY_PERIOD_S / 2) at_s *= 2;
    if (at_s <= now_s) at_s = (now_s / SURVEY_PERIOD_S + 1) * SURVEY_PERIOD_S;
    /* If the port's two clocks disagree, a time in the past would fire without end. */
    if (wp_is_before(wp_now_ms, 1000 * at_s)) wp_timer_set(SURVEY, 1000 * at_s);
}

void wp_discovery_start(void) {
    self.rank = wp_self.gateway ? 0 : NO_RANK;
    self.former_rank = NO_RANK;
    self.proof_s = self.asks = 0;
    self.quiet_until_ms = wp_now_ms;
    self.booting_until_ms = wp_now_ms + AWAKE_AFTER_BOOT_MS;
    self.scheduled_ticks = self.listening_ticks = WP_NONE;
    self.is_scheduled = false;
    self.listens_as_scheduled = true;
    if (wp_self.gateway) {
        plan_survey();
        beacon_soon();
    } else {
        wp_timer_set(ASK, wp_now_ms + wp_jitter(2000));
    }
    wp_host(self.booting_until_ms);
}

void wp_discovery_follow(uint16_t ticks) {
    self.is_scheduled = true;
    self.scheduled_ticks = ticks;
    self.former_rank = NO_RANK;
    adjust_listening();
}

void wp_search(void) {
    if (wp_is_searching() || wp_self.gateway) return;
    self.former_rank = MIN(self.former_rank, self.rank);
    self.rank = NO_RANK;
    self.asks = 0;
    wp_table_forget_freshness();
    wp_timer_set(ASK, wp_now_ms);
    adjust_listening();
}

void wp_attach(uint8_t parent_rank, uint32_t proof_s) {
    if (wp_self.gateway) return;
    bool was_searching = wp_is_searching();
    self.proof_s = MAX(self.proof_s, proof_s);
    self.rank = (uint8_t)MIN(parent_rank + 1, NO_RANK - 1);
    if (was_searching) {
        wp_timer_cancel(ASK);
        wp_timer_cancel(CHOOSE);
        wp_foster();
    }
}

void wp_foster(void) {
    wp_host(wp_now_ms + OFFER_OPEN_MS);
    beacon_soon();
}

void wp_host(uint32_t until_ms) {
    uint32_t due_ms = wp_timer_due_ms(FOSTER_END);
    bool is_longer = wp_timer_is_set(FOSTER_END) && wp_is_before(until_ms, due_ms);
    wp_timer_set(FOSTER_END, is_longer ? due_ms : until_ms);
    adjust_listening();
}

void wp_hear_of_survey(uint32_t survey_ms) {
    bool is_known = wp_timer_is_set(SURVEY) && wp_timer_due_ms(SURVEY) == survey_ms;
    if (!is_known && !wp_self.gateway && wp_is_before(wp_now_ms, survey_ms))
        wp_timer_set(SURVEY, survey_ms);
}

bool wp_discovery_hear(const uint8_t *beacon, uint8_t copies) {
    bool is_asking = beacon[BEACON_RANK] == NO_RANK;
    bool can_take_us = wp_is_searching() && !is_asking;
    bool is_new = wp_table_hear(beacon, copies, can_take_us);
    if (can_take_us) wp_timer_set_by(CHOOSE, wp_now_ms + GATHER_ANSWERS_MS);
    else if (is_asking && !wp_is_searching()) beacon_soon();
    return is_new;
}

bool wp_choose_parent(void) {
    const struct neighbour *best = wp_table_best_parent(self.former_rank, self.proof_s);
    if (!best) return false;
    wp_ways_adopt(best->node, (uint16_t)MAX(best->ticks, JOIN_TICKS));
    wp_ways_count(best->node, true);
    wp_attach(best->rank, best->proof_s);
    return true;
}

static void ask(void) {
    unsigned doublings = self.asks + (self.former_rank == NO_RANK ? 0u : 2u);
    uint32_t span_ticks = MIN(wp_self.longest_ticks, (uint32_t)JOIN_TICKS << 2 * MIN(doublings, 4));
    uint32_t gap_ms = MIN(HOUR_MS, FIRST_ASK_GAP_MS << self.asks);
    broadcast((uint16_t)MAX(span_ticks, JOIN_TICKS));
    if (self.asks < MOST_ASK_DOUBLINGS) self.asks++;
    wp_timer_set(ASK, wp_now_ms + gap_ms + wp_jitter(gap_ms / 4));
}

void wp_discovery_on_timer(enum timer timer) {
    if (timer == ASK) {
        ask();
    } else if (timer == ANSWER) {
        self.quiet_until_ms = wp_now_ms + ANSWER_GAP_MS;
        broadcast(JOIN_TICKS);
    } else if (timer == SURVEY) {
        wp_table_forget_freshness();
        wp_timer_set(SURVEY_END, wp_now_ms + SURVEY_MS);
        wp_timer_set(ANSWER, wp_now_ms + 1000 + wp_jitter(SURVEY_MS - 3000));
        if (wp_self.gateway) plan_survey();
    } else if (timer == SURVEY_END) {
        wp_table_close_survey();
    }
    adjust_listening();
}
