/* Each public name of the headers, as firmware may have come to use it. It is only compiled. */
#include "rig.h"
#include "wakeplan.h"
#include "wakeplan_limits.h"
#include "wakeplan_line.h"
#include "wakeplan_port.h"

#define FUNCTION(result, name, ...) \
    _Static_assert(_Generic(name, result (*)(__VA_ARGS__): 1, default: 0), #name)
#define FIELD(type, name, ...) \
    _Static_assert(_Generic(((struct type *)0)->name, __VA_ARGS__: 1, default: 0), #name)
#define VALUE(name, value) _Static_assert(name == value, #name)

VALUE(WP_NONE, 0xFFFF);
VALUE(WP_FRAME_BYTES, 116);
VALUE(WP_ACK_BYTES, 11);
VALUE(WP_BEACON_COPIES, 16);
FIELD(wp_config, report_period_ms, uint32_t);
FIELD(wp_config, address, uint16_t);
FIELD(wp_config, longest_ticks, uint16_t);
FIELD(wp_config, gateway, bool);
FIELD(wp_config, listens_for_free, bool);
FUNCTION(void, wp_start, const struct wp_config *, uint16_t, uint32_t);
FUNCTION(void, wp_on_timer, void);
FUNCTION(uint32_t, wp_raise_alarm, void);
FUNCTION(void, wp_on_beacon, const uint8_t *, size_t, uint8_t);
FUNCTION(bool, wp_on_frame, const uint8_t *, size_t, uint8_t *);
FUNCTION(void, wp_on_sent, uint16_t, uint8_t, const uint8_t *);
FUNCTION(void, wp_on_message, const uint8_t *, size_t);
FUNCTION(bool, wp_is_searching, void);
FUNCTION(bool, wp_is_sensing, void);
FUNCTION(uint32_t, wp_schedule_version, void);

VALUE(WP_TABLE_SIZE, 10);
VALUE(WP_QUEUE_SIZE, 3);
VALUE(WP_HOLD_SIZE, 2);
VALUE(WP_COURIER_SIZE, 2);
VALUE(WP_SCHEDULE_BYTES, 54);
VALUE(WP_LANES, 2);
VALUE(WP_BACKUPS, 2);
VALUE(WP_PATH_HOPS, 5);

VALUE(WP_PIECE_HEAD_BYTES, 3);
VALUE(WP_LINE_BYTES, 140);
FIELD(wp_joiner, message, uint8_t *);
FIELD(wp_deframer, body, uint8_t *);
FUNCTION(void, wp_split, const uint8_t *, size_t, size_t, void (*)(const uint8_t *, size_t));
FUNCTION(size_t, wp_join, struct wp_joiner *, const uint8_t *, size_t);
FUNCTION(size_t, wp_deframe, struct wp_deframer *, uint8_t);
FUNCTION(void, wp_frame, const uint8_t *, size_t, void (*)(uint8_t));

VALUE(WP_MAINS, 0);
VALUE(WP_LEFT_MILLIJOULES, 1);
VALUE(WP_CONSUMED_MILLIJOULES, 2);
VALUE(WP_MILLIVOLTS, 3);
FIELD(wp_transmission, to, uint16_t);
FIELD(wp_transmission, token, uint16_t);
FIELD(wp_transmission, wait_ticks, uint16_t);
FIELD(wp_transmission, slot, uint16_t);
FIELD(wp_transmission, frame_slots, uint16_t);
FUNCTION(uint32_t, wp_port_now_ms, void);
FUNCTION(uint32_t, wp_port_now_s, void);
FUNCTION(void, wp_port_set_timer, uint32_t);
FUNCTION(void, wp_port_set_interval, uint16_t, bool);
FUNCTION(void, wp_port_listen_briefly, void);
FUNCTION(void, wp_port_send, const struct wp_transmission *, const uint8_t *, size_t);
FUNCTION(void, wp_port_broadcast, const uint8_t *, size_t, uint16_t);
FUNCTION(enum wp_gauge, wp_port_battery, uint32_t *);
FUNCTION(void, wp_port_deliver, const uint8_t *, size_t);

FUNCTION(void, rig_take_byte, uint8_t);
FUNCTION(void, rig_take_event, const uint8_t *, size_t);
FUNCTION(void, rig_put_byte, uint8_t);
