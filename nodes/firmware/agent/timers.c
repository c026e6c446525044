/* The agent's several timers on the board's one, and its source of jitter. */
#include "agent.h"

uint32_t wp_now_ms;

static struct {
    uint32_t due_ms[TIMERS], armed_ms, random;
    uint8_t running;
    bool is_armed;
} timers;

bool wp_is_before(uint32_t time_ms, uint32_t other_ms) { return (time_ms - other_ms) >> 31; }

void wp_timers_start(uint32_t seed) {
    timers.running = 0;
    timers.is_armed = false;
    timers.random = seed ? seed : 1;
}

uint32_t wp_jitter(uint32_t limit) {
    uint32_t state = timers.random;
    state ^= state << 13;
    state ^= state >> 17;
    timers.random = state ^ state << 5;
    return timers.random % limit;
}

static void arm(uint32_t at_ms) {
    timers.is_armed = true;
    timers.armed_ms = at_ms;
    wp_port_set_timer(at_ms);
}

bool wp_timer_is_set(enum timer timer) { return timers.running >> timer & 1; }

uint32_t wp_timer_due_ms(enum timer timer) { return timers.due_ms[timer]; }

void wp_timer_set(enum timer timer, uint32_t at_ms) {
    timers.running |= (uint8_t)(1u << timer);
    timers.due_ms[timer] = at_ms;
    if (!timers.is_armed || wp_is_before(at_ms, timers.armed_ms)) arm(at_ms);
}

void wp_timer_set_by(enum timer timer, uint32_t at_ms) {
    bool is_sooner = wp_timer_is_set(timer) && wp_is_before(timers.due_ms[timer], at_ms);
    wp_timer_set(timer, is_sooner ? timers.due_ms[timer] : at_ms);
}

void wp_timer_cancel(enum timer timer) { timers.running &= (uint8_t) ~(1u << timer); }

enum timer wp_timer_pop_due(void) {
    enum timer next = TIMERS;
    for (enum timer timer = REPORT; timer < TIMERS; timer++) {
        if (!wp_timer_is_set(timer)) continue;
        if (!wp_is_before(wp_now_ms, timers.due_ms[timer])) {
            wp_timer_cancel(timer);
            return timer;
        }
        if (next == TIMERS || wp_is_before(timers.due_ms[timer], timers.due_ms[next])) next = timer;
    }
    timers.is_armed = false;
    if (next != TIMERS) arm(timers.due_ms[next]);
    return TIMERS;
}
