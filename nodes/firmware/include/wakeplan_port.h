/* What a board gives the agent. A function that takes bytes must copy them before it returns. */
#ifndef WAKEPLAN_PORT_H
#define WAKEPLAN_PORT_H

#include "wakeplan.h"

/* The mesh's common clock. The milliseconds are the low 32 bits of the same time. */
uint32_t wp_port_now_ms(void);
uint32_t wp_port_now_s(void);

/* Call wp_on_timer then, in place of any earlier setting. */
void wp_port_set_timer(uint32_t at_ms);

/* Wake this often to listen. `scheduled` is false if the mote chose the interval itself. */
void wp_port_set_interval(uint16_t ticks, bool scheduled);

/* Stay awake for the frame that the last ack announced. */
void wp_port_listen_briefly(void);

struct wp_transmission {
    uint16_t to; /* WP_NONE: any node for which wp_is_searching holds */
    uint16_t token;
    uint16_t wait_ticks; /* the receiver wakes within this */
    uint16_t slot, frame_slots; /* send only in this slot, unless frame_slots is 0 */
};

/* Try one wake-up of the receiver, and later call wp_on_sent. Several may be under way. */
void wp_port_send(const struct wp_transmission *how, const uint8_t *frame, size_t size);

/* Get WP_BEACON_COPIES of the beacon to each node that wakes within `span_ticks`. */
void wp_port_broadcast(const uint8_t *beacon, size_t size, uint16_t span_ticks);

enum wp_gauge { WP_MAINS, WP_LEFT_MILLIJOULES, WP_CONSUMED_MILLIJOULES, WP_MILLIVOLTS };
enum wp_gauge wp_port_battery(uint32_t *reading);

/* Pass a message to the host. Only a gateway calls it. */
void wp_port_deliver(const uint8_t *message, size_t size);

#endif
