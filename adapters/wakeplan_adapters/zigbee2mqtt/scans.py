"""When to ask for a network map. A scan loads the mesh for minutes, and nothing else limits it."""

from collections import Counter
from math import inf

_TIMEOUT_S, _TIMEOUT_S_PER_ROUTER = 600.0, 30.0
# Zigbee2MQTT has just started, and routers are still finding each other.
_SETTLING_S = 120.0
# Until there is a map the daemon knows no links, so the first retries come sooner than the period.
_FIRST_RETRY_S = 900.0
_MOST_PERIODS = 4


class Scans:
    """A `period_s` of 0 never asks. `label` sets our transactions apart from other clients'."""

    def __init__(self, period_s: float, label: str, counters: Counter[str]) -> None:
        self._period_s, self._label, self._counters = period_s, label, counters
        self._due_s = -inf
        self._has_map = False
        self._transaction: str | None = None
        self._asked_s = inf
        self.is_failing = False
        self._wait_s = 0.0

    def start_if_due(self, now_s: float) -> str | None:
        """The transaction of the scan to ask for now, if any."""
        if not self._period_s or self._transaction is not None or now_s < self._due_s:
            return None
        self._counters["scans"] += 1
        self._transaction = f"{self._label}-{self._counters['scans']}"
        self._asked_s = now_s
        return self._transaction

    def is_ours(self, transaction: object) -> bool:
        return self._transaction is not None and transaction == self._transaction

    def is_overdue(self, now_s: float, routers: int) -> bool:
        """The list of devices may come only after the first request, so it is counted now."""
        return now_s >= self._asked_s + _longest_scan_s(routers)

    def bridge_started(self, now_s: float) -> None:
        self._due_s = max(self._due_s, now_s + _SETTLING_S)

    def another_asked(self, now_s: float, routers: int) -> None:
        self._due_s = max(self._due_s, now_s + _longest_scan_s(routers))

    def mapped(self, now_s: float, transaction: object) -> None:
        """A good map has come. Whoever asked for it, the next is not needed for a period."""
        if self.is_ours(transaction):
            self._transaction, self._asked_s = None, inf
        self._has_map, self.is_failing = True, False
        self._wait_s = self._period_s
        self._due_s = now_s + self._wait_s

    def failed(self, now_s: float) -> None:
        self._counters["scans_failed"] += 1
        self._transaction, self._asked_s = None, inf
        wait_s = 2 * self._wait_s if self._has_map or self.is_failing else _FIRST_RETRY_S
        self._wait_s, self.is_failing = min(wait_s, _MOST_PERIODS * self._period_s), True
        self._due_s = max(self._due_s, now_s + self._wait_s)


def _longest_scan_s(routers: int) -> float:
    return _TIMEOUT_S + _TIMEOUT_S_PER_ROUTER * routers
