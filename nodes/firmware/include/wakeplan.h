/* The mote agent. Call it from one context at a time, and never from inside a port function.
 * The headers of this folder are public. Those in agent/ may change in any release. */
#ifndef WAKEPLAN_H
#define WAKEPLAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "wakeplan_limits.h"

/* No address, or no interval. Intervals are in ticks of 1/1024 s, and 0 is always listening. */
#define WP_NONE 0xFFFFu
#define WP_FRAME_BYTES 116
#define WP_ACK_BYTES 11
#define WP_BEACON_COPIES 16

struct wp_config {
    uint32_t report_period_ms; /* from a second to a day */
    uint16_t address;
    uint16_t longest_ticks; /* the longest that any neighbour sleeps */
    bool gateway;
    bool listens_for_free;
};

/* `boot` must differ from the last start's, and `seed` from the neighbours'. */
void wp_start(const struct wp_config *config, uint16_t boot, uint32_t seed);
void wp_on_timer(void);

/* Gives the alarm's number. Ask wp_is_sensing first. */
uint32_t wp_raise_alarm(void);

/* A burst of beacons has ended, of which `copies` were heard. */
void wp_on_beacon(const uint8_t *beacon, size_t size, uint8_t copies);

/* A frame for this mote. False means that it is not ours; otherwise send `ack` back at once. */
bool wp_on_frame(const uint8_t *frame, size_t size, uint8_t ack[WP_ACK_BYTES]);

/* The end of a wp_port_send. `ack` has WP_ACK_BYTES, or is NULL if none came. */
void wp_on_sent(uint16_t token, uint8_t tries, const uint8_t *ack);

/* On a gateway: a whole message from the host. */
void wp_on_message(const uint8_t *message, size_t size);

bool wp_is_searching(void);
bool wp_is_sensing(void);
/* 0 until the mote has applied a schedule. */
uint32_t wp_schedule_version(void);

#endif
