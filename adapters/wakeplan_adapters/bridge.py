"""An adapter's end of the bus."""

import logging
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import suppress
from time import monotonic
from typing import Self

import msgspec

from wakeplan.bus.client import MeshClient
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import (
    MAX_COUNTERS,
    AdapterReport,
    Amount,
    CounterName,
    NodeReport,
    Schedule,
)
from wakeplan.errors import WakeplanError
from wakeplan.service.notify import Notifier

MOST_WAITING = 10_000

_HEALTH_PERIOD_S = 2.0
_DAEMON_IS_LATE_S = 3.0
_PATIENCE_S = 30.0
_LAST_CHANCE_S = 1.0

_log = logging.getLogger(__name__)


class Bridge:
    """Use it from one thread. It outlasts the daemon's absence, but not its refusal of our key.

    A live source calls `send`, `receive` and `report_health`. A saved one, which can wait and must
    lose nothing, calls `deliver` and then `finish`.
    """

    def __init__(self, name: str, endpoints: Endpoints) -> None:
        self.counters: Counter[str] = Counter()
        self._name, self._address = name, endpoints.reports
        self._client = MeshClient(endpoints, send_timeout_s=_PATIENCE_S)
        self._waiting: deque[NodeReport] = deque()
        self._late_s: float | None = monotonic() + _DAEMON_IS_LATE_S
        self._health_due_s = 0.0
        self._notifier = Notifier()
        self._said: AdapterReport | None = None
        # How often a daemon has been found. When it rises, the daemon may have forgotten the mesh.
        self.meetings = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *exception: object) -> None:
        self._notifier.stopping()
        with self._client, suppress(WakeplanError):
            if kind is None and self._waiting and self._client.wait_ready(_LAST_CHANCE_S):
                self._flush()
            if kind is None and self._waiting:
                _log.warning("%d reports never reached a daemon", len(self._waiting))
            if self._said is not None:
                self._client.offer(msgspec.structs.replace(self._said, healthy=False))

    def send(self, report: NodeReport) -> None:
        """Never waits. Once the queue is full, the oldest report that waits here gives way."""
        self._waiting.append(report)
        self._flush()
        if len(self._waiting) > MOST_WAITING:
            self._waiting.popleft()
            self.counters["dropped_reports"] += 1

    def receive(self, timeout_s: float) -> list[Schedule]:
        """The schedules that have arrived, after waiting up to `timeout_s` for the first."""
        self._look_for_daemon()
        self._flush()
        return self._client.receive(timeout_s)

    def report_health(self, healthy: bool, counters: Mapping[str, float]) -> None:
        """Call it as often as you like: it sends at a change, and otherwise now and then.

        It also feeds systemd's watchdog, healthy or not: a restart would not bring a mote back.
        """
        self._notifier.beat()
        self._look_for_daemon()
        self._flush()
        has_changed = self._said is None or self._said.healthy != healthy
        if self.meetings and (has_changed or monotonic() >= self._health_due_s):
            report = self._health(healthy, counters)
            if self._client.offer(report):
                self._said, self._health_due_s = report, monotonic() + _HEALTH_PERIOD_S

    def deliver(self, report: NodeReport) -> None:
        """Waits for a daemon and for room. Raises WakeplanError if that takes too long."""
        if not self.meetings and not self._client.wait_ready(_DAEMON_IS_LATE_S):
            self._say_daemon_is_late()
        self.meetings = self.meetings or 1
        self._client.send(report)
        self.counters["reports"] += 1

    def finish(self, counters: Mapping[str, float]) -> None:
        """Returns once the daemon has taken every delivered report, and knows that we have gone."""
        last = msgspec.structs.replace(self._health(False, counters), retired=True)
        self._client.send_confirmed(last)
        if self._client.subscriptions() > 1:
            raise WakeplanError("the daemon restarted, and may have missed reports; run this again")

    def _flush(self) -> None:
        while self._waiting and self._client.offer(self._waiting[0]):
            self._waiting.popleft()
            self.counters["reports"] += 1

    def _look_for_daemon(self) -> None:
        meetings = self._client.subscriptions()
        if meetings > self.meetings:
            _log.info("found the daemon at %s", self._address)
            self.meetings, self._late_s, self._health_due_s = meetings, None, 0.0
        elif self._late_s is not None and monotonic() >= self._late_s:
            self._say_daemon_is_late()

    def _say_daemon_is_late(self) -> None:
        self._late_s = None
        _log.warning("waiting for a daemon at %s; start one with `wakeplan run`", self._address)

    def _health(self, healthy: bool, counters: Mapping[str, float]) -> AdapterReport:
        # One bad counter would make the daemon reject the whole report.
        fit: dict[str, float] = {}
        for name, count in (*self.counters.items(), *counters.items()):
            if name in fit or len(fit) < MAX_COUNTERS:
                with suppress(msgspec.ValidationError):
                    msgspec.convert(name, CounterName)
                    fit[name] = fit.get(name, 0) + msgspec.convert(count, Amount)
        return AdapterReport(name=self._name, healthy=healthy, counters=fit)
