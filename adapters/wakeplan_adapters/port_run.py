"""Joins a codec to a port and to the bus, and opens the port again when it is lost."""

import logging
from collections.abc import Callable, Iterable
from threading import Event
from time import monotonic

from wakeplan.bus.messages import Schedule
from wakeplan.errors import InputError
from wakeplan_adapters.backoff import Backoff
from wakeplan_adapters.bridge import Bridge
from wakeplan_adapters.codec import Codec, Output
from wakeplan_adapters.guard import Guard
from wakeplan_adapters.transport import Port, PortLost

_MOST_HELD_SCHEDULES = 100_000

_TURN_S = 0.02
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 5.0
# Schedules wait while the port is this far behind, so that a burst of them is not lost.
_BEHIND_BYTES = 1024
_SCHEDULES_PER_TURN = 100

_log = logging.getLogger(__name__)


class _PortLoop:
    def __init__(self, codec: Codec, port: Port, bridge: Bridge) -> None:
        self._codec, self._port, self._bridge = codec, port, bridge
        self._guard = Guard(codec)
        self._counters = self._guard.counters
        self._held: dict[str, Schedule] = {}
        self._reopening = Backoff(_FIRST_RETRY_S, _LONGEST_RETRY_S)
        self._opened_s = 0.0
        self._obstacle = ""
        self._begin()

    def turn(self) -> None:
        for schedule in self._bridge.receive(0 if self._port.is_open else _TURN_S):
            self._hold(schedule)
        if self._port.is_open:
            self._serve()
        elif self._reopening.is_due:
            self._reopen()
        self._bridge.report_health(self._port.is_open, self._guard.all_counters())

    def _hold(self, schedule: Schedule) -> None:
        """A node's newest schedule takes the place of one that still waits."""
        if schedule.node in self._held or len(self._held) < _MOST_HELD_SCHEDULES:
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
            self._reopening.reset()
        self._reopening.put_off()

    def _reopen(self) -> None:
        try:
            self._port.open()
        except InputError as error:
            if str(error) != self._obstacle:
                self._obstacle = str(error)
                _log.warning("%s", error)
            self._reopening.put_off()
        else:
            self._begin()


def run_on_port(codec: Codec, port: Port, bridge: Bridge, stop: Event) -> None:
    """Starts with `port` open, and runs until `stop`."""
    loop = _PortLoop(codec, port, bridge)
    while not stop.is_set():
        loop.turn()
