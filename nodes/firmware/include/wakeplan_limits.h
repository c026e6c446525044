/* What the agent has room for. Set any of these with -D; docs/firmware.md gives their cost. */
#ifndef WAKEPLAN_LIMITS_H
#define WAKEPLAN_LIMITS_H

/* Neighbours. A mote reports 13 at most, which fill a frame; a gateway reports all. */
#ifndef WP_TABLE_SIZE
#define WP_TABLE_SIZE 10
#endif
/* Packets on their way up. */
#ifndef WP_QUEUE_SIZE
#define WP_QUEUE_SIZE 3
#endif
/* Schedules kept for sleeping children, and schedules on the air. */
#ifndef WP_HOLD_SIZE
#define WP_HOLD_SIZE 2
#endif
#ifndef WP_COURIER_SIZE
#define WP_COURIER_SIZE 2
#endif
/* A longer schedule for another node is sent on once, and is neither held nor tried again. */
#ifndef WP_SCHEDULE_BYTES
#define WP_SCHEDULE_BYTES 54
#endif
/* Of the mote's own schedule: gateways, backups for each, and hops of a source route. */
#ifndef WP_LANES
#define WP_LANES 2
#endif
#ifndef WP_BACKUPS
#define WP_BACKUPS 2
#endif
#ifndef WP_PATH_HOPS
#define WP_PATH_HOPS 5
#endif

/* The agent keeps each count in one byte. */
#if WP_TABLE_SIZE < 1 || WP_QUEUE_SIZE < 1 || WP_HOLD_SIZE < 1 || WP_COURIER_SIZE < 1 || \
    WP_SCHEDULE_BYTES < 1 || WP_LANES < 1 || WP_BACKUPS < 0 || WP_PATH_HOPS < 1 || \
    (WP_TABLE_SIZE | WP_QUEUE_SIZE | WP_HOLD_SIZE | WP_COURIER_SIZE | WP_SCHEDULE_BYTES | \
     WP_LANES | WP_BACKUPS | WP_PATH_HOPS) > 255
#error "each of wakeplan's limits must be from 1 to 255, but WP_BACKUPS may be 0"
#endif

#endif
