"""The loops that join a codec to the bus: one for a port, and one for a saved log."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from math import inf
from threading import Event
from time import monotonic

from wakeplan.bus.messages import NodeReport, Schedule
from wakeplan.bus.wire import decode, encode
from wakeplan.errors import InputError
from wakeplan_adapters.bridge import Bridge
from wakeplan_adapters.codec import Codec, Output
from wakeplan_adapters.saved_log import log_chunks, log_name
from wakeplan_adapters.transport import Port, PortLost

MOST_HELD_SCHEDULES = 100_000

_TURN_S = 0.02
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 5.0
_COMPLAINT_PERIOD_S = 60.0
# Schedules wait while the port is this far behind, so that a burst of them is not lost.
_BEHIND_BYTES = 1024
_SCHEDULES_PER_TURN = 100

_log = logging.getLogger(__name__)


class _Guard:
    """Calls a codec so that none of its faults can end the adapter."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        self.counters: Counter[str] = Counter()
        self._complained_s = -inf

    def all_counters(self) -> dict[str, float]:
        # A subclass may have left out the call to Codec.__init__.
        counts: dict[str, float] = dict(getattr(self._codec, "counters", {}))
        return counts | {name: n + counts.get(name, 0) for name, n in self.counters.items()}

    def call(self, method: Callable[..., Iterable[Output]], *arguments: object) -> list[Output]:
        """What the method gave before any fault, less the reports that the daemon would reject."""
        outputs: list[Output] = []
        try:
            for output in method(monotonic(), *arguments) or ():
                if isinstance(output, bytes | bytearray):
                    outputs.append(bytes(output))
                elif self._is_valid(output):
                    outputs.append(output)
        except Exception:
            self._complain("codec_errors", f"the codec failed in {method.__name__}")
        return outputs

    def _is_valid(self, report: NodeReport) -> bool:
        try:
            decode(encode(report))
        except Exception:
            self._complain("dropped_invalid_reports", "the codec gave an invalid report")
            return False
        return True

    def _complain(self, counter: str, what: str) -> None:
        self.counters[counter] += 1
        if monotonic() >= self._complained_s + _COMPLAINT_PERIOD_S:
            self._complained_s = monotonic()
            _log.exception("%s (%d so far); carrying on", what, self.counters[counter])


class _PortLoop:
    def __init__(self, codec: Codec, port: Port, bridge: Bridge) -> None:
        self._codec, self._port, self._bridge = codec, port, bridge
        self._guard = _Guard(codec)
        self._counters = self._guard.counters
        self._held: dict[str, Schedule] = {}
        self._retry_s = _FIRST_RETRY_S
        self._reopen_due_s = self._opened_s = 0.0
        self._obstacle = ""
        self._begin()

    def turn(self) -> None:
        for schedule in self._bridge.receive(0 if self._port.is_open else _TURN_S):
            self._hold(schedule)
        if self._port.is_open:
            self._serve()
        elif monotonic() >= self._reopen_due_s:
            self._reopen()
        self._bridge.report_health(self._port.is_open, self._guard.all_counters())

    def _hold(self, schedule: Schedule) -> None:
        """A node's newest schedule takes the place of one that still waits."""
        if schedule.node in self._held or len(self._held) < MOST_HELD_SCHEDULES:
            self._held[schedule.node] = schedule
        else:
            self._counters["dropped_schedules"] += 1

    def _serve(self) -> None:
        for _ in range(min(len(self._held), _SCHEDULES_PER_TURN)):
            if self._port.unsent_bytes < _BEHIND_BYTES:
                self._run(self._codec.schedule, self._held.pop(next(iter(self._held))))
        try:
            data = self._port.exchange(_TURN_S)
        except PortLost as cause:
            self._lose(cause)
            return
        if data:
            self._counters["bytes_read"] += len(data)
            self._run(self._codec.feed, data)
        self._run(self._codec.tick)

    def _run(self, method: Callable[..., Iterable[Output]], *arguments: object) -> None:
        for output in self._guard.call(method, *arguments):
            if not isinstance(output, bytes):
                self._bridge.send(output)
            elif not self._port.write(output):
                self._counters["dropped_unsent_bytes"] += len(output)

    def _begin(self) -> None:
        self._opened_s, self._obstacle = monotonic(), ""
        self._counters["port_opens"] += 1
        self._run(self._codec.opened)
        _log.info("opened %s", self._port.name)

    def _lose(self, cause: PortLost) -> None:
        self._counters["port_losses"] += 1
        if self._port.unsent_bytes:
            self._counters["dropped_unsent_bytes"] += self._port.unsent_bytes
        self._port.close()
        _log.warning("lost %s: %s; trying to open it again", self._port.name, cause)
        # A server that accepts and at once hangs up must be backed off from too.
        if monotonic() - self._opened_s > _LONGEST_RETRY_S:
            self._retry_s = _FIRST_RETRY_S
        self._back_off()

    def _reopen(self) -> None:
        try:
            self._port.open()
        except InputError as error:
            if str(error) != self._obstacle:
                self._obstacle = str(error)
                _log.warning("%s", error)
            self._back_off()
        else:
            self._begin()

    def _back_off(self) -> None:
        self._reopen_due_s = monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)


def run_on_port(codec: Codec, port: Port, bridge: Bridge, stop: Event) -> None:
    """Starts with `port` open, and runs until `stop`."""
    loop = _PortLoop(codec, port, bridge)
    while not stop.is_set():
        loop.turn()


def run_on_log(codec: Codec, path: str, bridge: Bridge, show: Callable[[str], None]) -> None:
    """Delivers every report, and shows a summary. Of a damaged log, that is the part before."""
    guard = _Guard(codec)

    def deliver(outputs: list[Output]) -> None:
        for output in outputs:
            if not isinstance(output, bytes):
                bridge.deliver(output)

    damage = None
    deliver(guard.call(codec.opened))
    try:
        for chunk in log_chunks(path):
            guard.counters["bytes_read"] += len(chunk)
            deliver(guard.call(codec.feed, chunk))
    except InputError as error:
        if not guard.counters["bytes_read"]:
            raise
        damage = error
    deliver(guard.call(codec.ended))
    reports, counters = bridge.counters["reports"], guard.all_counters()
    summary = f"{log_name(path)}: {_summary(reports, counters)}"
    if not reports:
        raise damage or InputError(f"{summary}. Is it a log of this adapter's kind?")
    bridge.finish(counters)
    show(summary)
    if damage:
        raise damage


def _summary(reports: int, counters: dict[str, float]) -> str:
    drops = [
        f"{name}={count}"
        for name, count in sorted(counters.items())
        if count and (name.startswith("dropped_") or name == "codec_errors")
    ]
    found = "1 report" if reports == 1 else f"{reports} reports"
    dropped = " ".join(drops) or "nothing dropped"
    return f"{found} from {counters.get('bytes_read', 0)} bytes; {dropped}"
