"""Stand-ins for a bag's nodes, which answer a new controller as the real ones answered the old.

A recorded `version` names a schedule of the recorded run, and in another run the same number would
confirm other orders. So each stand-in keeps a version of its own, and takes from the bag only how
late its node confirmed, when it rebooted, and where it kept away from its scheduled parent.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import inf

from msgspec.structs import replace

from wakeplan.bus.messages import AppliedReport, NodeReport, Schedule
from wakeplan.service.bags.conduct import Conduct


@dataclass(slots=True)
class _StandIn:
    """One boot of a node. `version` and `parent` are the last that the bag gave."""

    conduct: Conduct
    boot: int | None
    version: int = 0
    parent: str | None = None
    running: Schedule | None = None

    @property
    def own_version(self) -> int:
        return self.running.version if self.running else 0

    def own_parent(self) -> str | None:
        if self.parent is None or self.running is None or not self.running.routes:
            return self.parent
        own, recorded = self.running.routes[0], self.conduct.schedule(self.version)
        if recorded is None or any(self.parent == route.parent for route in recorded.routes):
            return own.parent
        if not any(self.parent in route.backups for route in recorded.routes):
            return self.parent
        # It had fallen back from its parent, which matters here only if it has the same one.
        if own.parent != recorded.routes[0].parent:
            return own.parent
        return self.parent if self.parent in own.backups or not own.backups else own.backups[0]


class StandIns:
    def __init__(self, conducts: Mapping[str, Conduct], silence_s: float) -> None:
        self._conducts, self._silence_s = conducts, silence_s
        self._nodes: dict[str, _StandIn] = {}
        self._on_the_way: list[tuple[float, int, _StandIn, Schedule]] = []
        self._order = count()

    @property
    def due_s(self) -> float:
        return self._on_the_way[0][0] if self._on_the_way else inf

    def restate(self, report: NodeReport) -> NodeReport:
        """A recorded report, as its node would have made it in this run."""
        if report.version is None:
            return report
        node = self._nodes.get(report.node)
        if node is None or (report.version == 0 and _has_rebooted(node, report)):
            node = self._nodes[report.node] = _StandIn(self._conducts[report.node], report.boot)
        node.boot, node.version = report.boot, report.version
        node.parent = report.parent or node.parent
        parent = node.own_parent() if report.parent else None
        return replace(report, version=node.own_version, parent=parent)

    def send(self, now_s: float, schedule: Schedule) -> None:
        node = self._nodes.get(schedule.node)
        if node is not None and schedule.version > node.own_version:
            due_s = node.conduct.confirmation_s(
                now_s, hold=schedule.hold, silence_s=self._silence_s
            )
            if due_s < inf:
                heappush(self._on_the_way, (due_s, next(self._order), node, schedule))

    def confirmations(self, now_s: float) -> Iterator[AppliedReport]:
        while self.due_s <= now_s:
            _, _, node, schedule = heappop(self._on_the_way)
            if self._nodes[schedule.node] is node and schedule.version > node.own_version:
                node.running = schedule
                parent = node.own_parent()
                yield AppliedReport(node=schedule.node, version=schedule.version, parent=parent)


def _has_rebooted(node: _StandIn, report: NodeReport) -> bool:
    # Within one boot, a lower version is only a report that was overtaken.
    return node.version > 0 if report.boot is None else report.boot != node.boot
