/* Carries schedules down their source routes, and holds those of sleeping leaves. */
#include "agent.h"

enum { WAKE_UPS_PER_HOP = 4 };

/* `copy` tells a schedule from one for the same node that came at another time. */
struct parcel {
    uint8_t copy, size;
    uint8_t schedule[WP_SCHEDULE_BYTES];
};

struct sending {
    uint16_t token, hop;
    uint8_t wake_ups; /* 0: not in use */
    struct parcel parcel;
};

static struct {
    struct sending sending[WP_COURIER_SIZE];
    struct parcel held[WP_HOLD_SIZE];
    uint8_t held_count, copies;
} courier;

#define EACH_SENDING(each) \
    for (struct sending *each = courier.sending; each < courier.sending + WP_COURIER_SIZE; each++)

void wp_courier_start(void) {
    courier.held_count = 0;
    EACH_SENDING(each) each->wake_ups = 0;
}

static struct parcel *held_for(uint16_t node) {
    for (unsigned index = 0; index < courier.held_count; index++)
        if (wp_get16(courier.held[index].schedule) == node) return &courier.held[index];
    return NULL;
}

static uint32_t version_of(const struct parcel *parcel) {
    return wp_get32(parcel->schedule + SCHEDULE_VERSION);
}

static void release(struct parcel *parcel) {
    courier.held_count--;
    wp_copy(parcel, parcel + 1, (size_t)(courier.held + courier.held_count - parcel) * sizeof *parcel);
}

static void hold(const struct parcel *parcel) {
    struct parcel kept, *older = held_for(wp_get16(parcel->schedule));
    wp_copy(&kept, older && version_of(older) > version_of(parcel) ? older : parcel, sizeof kept);
    if (older) release(older);
    if (courier.held_count == WP_HOLD_SIZE) release(courier.held);
    wp_copy(&courier.held[courier.held_count++], &kept, sizeof kept);
}

static void transmit(uint16_t hop, uint16_t token, uint16_t wait_ticks, const uint8_t *schedule,
                     size_t size) {
    uint8_t frame[WP_FRAME_BYTES];
    struct wp_transmission how = {hop, token, wait_ticks, 0, 0};
    wp_copy(wp_put_head(frame, DOWN, token), schedule, size);
    wp_port_send(&how, frame, FRAME_HEAD_BYTES + size);
}

static void send(uint16_t hop, const struct parcel *parcel, uint16_t wait_ticks, uint8_t wake_ups) {
    EACH_SENDING(each) {
        if (each->wake_ups) continue;
        each->token = wp_new_token();
        each->hop = hop;
        each->wake_ups = wake_ups;
        wp_copy(&each->parcel, parcel, sizeof *parcel);
        transmit(hop, each->token, wait_ticks, parcel->schedule, parcel->size);
        return;
    }
}

static uint16_t next_hop(const uint8_t *schedule) {
    const uint8_t *via = schedule + SCHEDULE_VIA;
    for (unsigned left = schedule[SCHEDULE_RELAYS]; left--; via += 2)
        if (wp_get16(via) == wp_self.address) return wp_get16(left ? via + 2 : schedule);
    return WP_NONE;
}

void wp_courier_carry(const uint8_t *schedule, size_t size) {
    uint16_t hop = next_hop(schedule);
    if (hop == WP_NONE) return;
    if (size > WP_SCHEDULE_BYTES) {
        transmit(hop, wp_new_token(), wp_self.longest_ticks, schedule, size);
        return;
    }
    struct parcel parcel;
    parcel.copy = ++courier.copies;
    parcel.size = (uint8_t)size;
    wp_copy(parcel.schedule, schedule, size);
    if (hop == wp_get16(schedule)) {
        hold(&parcel);
        if (schedule[SCHEDULE_FLAGS] & SCHEDULE_HOLD) {
            if (wp_is_booting()) wp_courier_wake(hop);
            return;
        }
    }
    send(hop, &parcel, wp_self.longest_ticks, WAKE_UPS_PER_HOP);
}

bool wp_courier_hand_over(uint16_t node, uint32_t version) {
    struct parcel *parcel = held_for(node);
    if (!parcel) return false;
    bool is_newer = version_of(parcel) > version;
    if (is_newer) send(node, parcel, 0, 1);
    else release(parcel);
    return is_newer;
}

void wp_courier_wake(uint16_t node) {
    const struct parcel *parcel = held_for(node);
    if (parcel) send(node, parcel, JOIN_TICKS, WAKE_UPS_PER_HOP);
}

void wp_courier_on_sent(uint16_t token, bool acked) {
    EACH_SENDING(each) {
        if (!each->wake_ups || each->token != token) continue;
        if (acked) {
            struct parcel *parcel = held_for(each->hop);
            if (parcel && parcel->copy == each->parcel.copy) release(parcel);
            each->wake_ups = 0;
        } else if (--each->wake_ups) {
            transmit(each->hop, token, wp_self.longest_ticks, each->parcel.schedule, each->parcel.size);
        }
    }
}
