"""From the bus to a bag, and from a bag back to the bus."""

import time
from collections.abc import Callable, Iterator, Sequence
from math import inf

from msgspec.structs import replace

from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import AdapterReport, NodeReport
from wakeplan.bus.tap import Tap
from wakeplan.bus.wire import BadMessage, decode
from wakeplan.errors import InputError
from wakeplan.formats.bag_file import BagReader, BagWriter, Entry
from wakeplan.service.clock import WallClock
from wakeplan.service.replay import without_confirmation

_FLUSH_EVERY_S = 1.0
_LOOK_FOR_STOP_S = 0.1


def record(tap: Tap, bag: BagWriter, should_stop: Callable[[], bool]) -> int:
    """Gives the number of messages that it wrote."""
    clock, count, flush_s = WallClock(), 0, inf
    while True:
        is_last = should_stop()
        for topic, body in tap.receive(_LOOK_FOR_STOP_S):
            now_s = clock.now_s()
            bag.add(Entry(round(now_s * 1e9), topic, body))
            count, flush_s = count + 1, min(flush_s, now_s + _FLUSH_EVERY_S)
        if is_last:
            return count
        if clock.now_s() >= flush_s:
            bag.flush()
            flush_s = inf


def timed_reports(
    bag: BagReader, prefixes: Sequence[bytes] = (b"",)
) -> Iterator[tuple[float, NodeReport | AdapterReport]]:
    """The reports under `prefixes`, each with its seconds since the bag's first message."""
    start_ns, wanted = None, tuple(prefixes)
    for number, (time_ns, topic, body) in enumerate(bag, 1):
        start_ns = time_ns if start_ns is None else start_ns
        if topic.startswith(b"report/") and topic.startswith(wanted):
            try:
                report = decode([topic, body])
            except BadMessage as error:
                raise InputError(f"{bag.path}, message {number}: {error}") from None
            assert isinstance(report, NodeReport | AdapterReport)
            yield (time_ns - start_ns) / 1e9, report


def play(
    bag: BagReader, client: MeshClient, prefixes: Sequence[bytes], rate: float, *, again: bool
) -> int:
    """Sends the reports once, and gives their number when the daemon has taken them all."""
    start_s, count = time.monotonic(), 0
    for time_s, report in timed_reports(bag, prefixes):
        time.sleep(max(0.0, start_s + time_s / rate - time.monotonic()))
        if again and isinstance(report, NodeReport):
            # The daemon has seen these numbers, and would drop the report as a duplicate.
            report = replace(report, boot=None, seq=None)
        client.send(without_confirmation(report))
        count += 1
    if count:
        client.send_last(AdapterReport(name="bag-play"))
    return count
