"""From the bus to a bag."""

from collections.abc import Callable
from math import inf

from wakeplan.bus.selection import Selection
from wakeplan.bus.sockets import QUEUE_MESSAGES
from wakeplan.bus.tap import Tap
from wakeplan.bus.topics import STATUS
from wakeplan.formats.bag_file import BagWriter, Entry
from wakeplan.service.clock import WallClock

_FLUSH_WITHIN_S = 1.0
# On a quiet mesh there is little else. Each flush wears the card, and its index stays in memory.
_FLUSH_STATUS_WITHIN_S = 60.0
_LOOK_FOR_STOP_S = 0.1


def record(tap: Tap, selection: Selection, bag: BagWriter, should_stop: Callable[[], bool]) -> int:
    """Gives the number of messages that it wrote."""
    clock, count, flush_s = WallClock(), 0, inf
    while True:
        is_last = should_stop()
        # At the end, all that has queued up behind a slow disk.
        arrived = tap.receive(0, QUEUE_MESSAGES) if is_last else tap.receive(_LOOK_FOR_STOP_S)
        for topic, body in arrived:
            if selection.matches(topic):
                now_s = clock.now_s()
                bag.add(Entry(round(now_s * 1e9), topic, body))
                within_s = _FLUSH_STATUS_WITHIN_S if topic == STATUS.prefix else _FLUSH_WITHIN_S
                count, flush_s = count + 1, min(flush_s, now_s + within_s)
        if is_last:
            return count
        if clock.now_s() >= flush_s:
            bag.flush()
            flush_s = inf
