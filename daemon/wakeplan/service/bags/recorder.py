"""From the bus to a bag."""

from collections.abc import Callable
from math import inf

from wakeplan.bus.selection import Selection
from wakeplan.bus.tap import Tap
from wakeplan.formats.bag_file import BagWriter, Entry
from wakeplan.service.clock import WallClock

_FLUSH_EVERY_S = 1.0
_LOOK_FOR_STOP_S = 0.1


def record(tap: Tap, selection: Selection, bag: BagWriter, should_stop: Callable[[], bool]) -> int:
    """Gives the number of messages that it wrote."""
    clock, count, flush_s = WallClock(), 0, inf
    while True:
        is_last = should_stop()
        for topic, body in tap.receive(_LOOK_FOR_STOP_S):
            if selection.matches(topic):
                now_s = clock.now_s()
                bag.add(Entry(round(now_s * 1e9), topic, body))
                count, flush_s = count + 1, min(flush_s, now_s + _FLUSH_EVERY_S)
        if is_last:
            return count
        if clock.now_s() >= flush_s:
            bag.flush()
            flush_s = inf
