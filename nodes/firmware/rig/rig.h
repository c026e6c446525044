/* The port for tests: clock, radio and battery are those of a simulator at the end of a line.
 * This header is public. */
#ifndef WAKEPLAN_RIG_H
#define WAKEPLAN_RIG_H

#include <stddef.h>
#include <stdint.h>

/* The board calls this with each byte from the line. */
void rig_take_byte(uint8_t byte);

/* The same for the body of a whole frame. */
void rig_take_event(const uint8_t *event, size_t size);

/* The board provides this. */
void rig_put_byte(uint8_t byte);

#endif
