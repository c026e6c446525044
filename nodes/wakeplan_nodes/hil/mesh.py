"""A simulated mesh under a real daemon, as a test drives it. Time moves only when it is told to."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from wakeplan.bus.messages import NodeReport, Schedule
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import Network
from wakeplan_nodes.boards.board import Board
from wakeplan_nodes.boards.board_mote import BoardMote
from wakeplan_nodes.hil.lockstep import Lockstep
from wakeplan_nodes.mote.frames import Ack, Frame
from wakeplan_nodes.radio.mesh import Mesh
from wakeplan_nodes.radio.station import Station

# A report ends a step at once. Steps grow while the bus is quiet, which keeps long waits cheap.
_FIRST_STEP_S, _LONGEST_STEP_S = 1.0, 16.0

Value = TypeVar("Value")
Report = TypeVar("Report", bound=NodeReport)


class Transmission(NamedTuple):
    """The tries of one frame at one wake-up. `ack` is None if none was answered."""

    time_s: float
    to: str
    frame: Frame
    ack: Ack | None


class RiggedMesh:
    """Public: docs/hil.md describes each name. `air` has every frame that was sent to one node."""

    def __init__(
        self,
        network: Network,
        boards: Mapping[str, Board],
        bus: Lockstep,
        *,
        deadline_s: float,
        report_period_s: float,
        seed: int,
    ) -> None:
        self.deadline_s, self.report_period_s = deadline_s, report_period_s
        self.air: list[Transmission] = []
        self._bus, self._step_s = bus, _FIRST_STEP_S
        self._unsent: list[NodeReport] = []
        self._mesh = Mesh(
            network.with_nodes(replace(node, rate_hz=0.0) for node in network.nodes.values()),
            self._on_report,
            deadline_s=deadline_s,
            seed=seed,
            report_period_s=report_period_s,
        )
        self._mesh.on_air = lambda *sent: self.air.append(Transmission(self.now_s, *sent))
        for node, board in boards.items():
            self._station(node).new_agent = partial(BoardMote, board)
            # A larger table would make reports that the board cannot pass on.
            for station in self._mesh.stations.values():
                if not station.node.gateway and station.config.table_size > board.limits.table_size:
                    station.config = replace(station.config, table_size=board.limits.table_size)

    @property
    def now_s(self) -> float:
        return self._mesh.agenda.now_s

    def run_for(self, span_s: float) -> None:
        until_s = self.now_s + span_s
        self._step(until_s)
        while self.now_s < until_s:
            self._step(until_s)

    def wait_for(self, condition: Callable[[], Value | None], within_s: float) -> Value:
        """Gives the first true value of `condition()`, or fails the test."""
        __tracebackhide__ = True
        from_s = self.now_s
        while not (value := condition()):
            if self.now_s >= from_s + within_s:
                raise AssertionError(
                    f"the condition did not hold within {within_s:g} simulated seconds "
                    f"(from {from_s:.3f} s to {self.now_s:.3f} s)"
                )
            self._step(from_s + within_s)
        return value

    def fade(self, a: str, b: str, prr: float = 0.0, *, both_ways: bool = True) -> None:
        """From now on `b` receives this share of the frames of `a`."""
        if self._station(a) is self._station(b):
            raise InputError(f"a link needs two nodes, not {quoted(a)} twice")
        if not 0 <= prr <= 1:
            raise InputError(f"prr must be from 0 to 1, not {prr}")
        self._mesh.set_links({(a, b): prr, (b, a): prr} if both_ways else {(a, b): prr})

    def drain(self, node: str, left_j: float = 0.0) -> None:
        station = self._station(node)
        if station.node.mains:
            raise InputError(f"node {quoted(node)} is on mains, and has no battery to drain")
        had_j = self.energy_j(node) or 0.0
        if not 0 <= left_j <= had_j:
            raise InputError(f"left_j must be from 0 to the {had_j:g} J there are, not {left_j}")
        station.meter.capacity_j = left_j + station.meter.work_j + station.meter.control_j
        if not left_j:
            # Rounding must leave it nothing to boot on.
            station.meter.capacity_j = 0.0
        station.check_battery()

    def kill(self, node: str) -> None:
        self._station(node).switch_off()

    def reboot(self, node: str) -> None:
        """Also brings back a node that was killed, unless its battery is empty."""
        self._station(node).boot()

    def raise_alarm(self, node: str) -> None:
        if not self.is_on(node):
            raise InputError(f"node {quoted(node)} is off, and cannot raise an alarm")
        self._mesh.raise_alarm(node)

    def send(self, schedule: Schedule) -> None:
        """Hands the gateway a schedule that the daemon did not write."""
        self._mesh.send(schedule)

    def reports(self, kind: type[Report], node: str, since_s: float = 0.0) -> list[Report]:
        """Those of this kind from `node` that have reached the bus, oldest first."""
        self._station(node)
        return [
            message
            for time_s, message in self._bus.traffic
            if isinstance(message, kind) and message.node == node and time_s >= since_s
        ]

    def schedule(self, node: str) -> Schedule | None:
        """The one that the node runs."""
        mote = self._station(node).mote
        return None if mote is None else mote.schedule

    def interval_s(self, node: str) -> float | None:
        """How often its radio really wakes. None is never."""
        return self._station(node).meter.interval_s

    def energy_j(self, node: str) -> float | None:
        """What its battery really has left. None is mains."""
        station = self._station(node)
        if station.mote is None and not station.node.mains:
            return max(0.0, station.meter.left_j)
        return station.energy_j()

    def is_on(self, node: str) -> bool:
        return self._station(node).mote is not None

    def is_searching(self, node: str) -> bool:
        mote = self._station(node).mote
        return mote is not None and mote.is_searching

    def _station(self, node: str) -> Station:
        if node not in self._mesh.stations:
            known = ", ".join(map(quoted, list(self._mesh.stations)[:5]))
            raise InputError(f"{node!r} is not a node; ids look like {known}")
        return self._mesh.stations[node]

    def _on_report(self, report: NodeReport) -> None:
        self._unsent.append(report)
        self._mesh.agenda.stop()

    def _step(self, until_s: float) -> None:
        self._mesh.agenda.run_until(min(until_s, self.now_s + self._step_s))
        reports, self._unsent = self._unsent, []
        schedules = self._bus.exchange(self.now_s, reports)
        for schedule in schedules:
            self._mesh.send(schedule)
        is_quiet = not (reports or schedules)
        self._step_s = min(2 * self._step_s, _LONGEST_STEP_S) if is_quiet else _FIRST_STEP_S
