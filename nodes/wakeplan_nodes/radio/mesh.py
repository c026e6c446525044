"""A whole simulated mesh: boards, true links, alarms, and the gateways' side toward the daemon."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from math import isfinite
from random import Random

from msgspec.structs import replace

from wakeplan.bus.messages import LinksReport, NodeReport, Schedule
from wakeplan.formats.k7_sweeps import Sweep
from wakeplan.model.network import Network, Node
from wakeplan_adapters.compact.packets import reports_of
from wakeplan_nodes.mote.frames import Ack, Frame, Up
from wakeplan_nodes.mote.port import MoteConfig
from wakeplan_nodes.radio.agenda import Agenda
from wakeplan_nodes.radio.alarms import AlarmLog
from wakeplan_nodes.radio.station import Station

REPORT_PERIOD_S = 3600.0
# The daemon should take a mote for dead after this many report periods of silence.
SILENT_PERIODS = 3.5

_GATEWAY_TABLE_SIZE = 128
# How long a sender waits for a neighbour whose radio sets no limit on intervals.
_UNLIMITED_INTERVAL_S = 1000.0


class Mesh:
    """`on_report` gets each report as it reaches a gateway."""

    def __init__(
        self,
        network: Network,
        on_report: Callable[[NodeReport], None],
        *,
        deadline_s: float,
        seed: int = 0,
        first_boot: int = 0,
        report_period_s: float = REPORT_PERIOD_S,
    ) -> None:
        self.network, self.first_boot = network, first_boot
        self.agenda, self.random, self.alarms = Agenda(), Random(seed), AlarmLog()
        self.emptied_s: dict[str, float] = {}
        # The boards that have asked for a parent, and may still be looking.
        self.seekers: dict[str, Station] = {}
        self.stops_when_empty = False
        # Called after the tries at each wake-up, with the receiver, the frame and any ack.
        self.on_air: Callable[[str, Frame, Ack | None], None] | None = None
        self.on_applied: Callable[[Schedule], None] | None = None
        self._on_report, self._deadline_s = on_report, deadline_s
        self.prr: dict[str, dict[str, float]] = {node: {} for node in network.nodes}
        self._within_reach: set[str] | None = None
        self.set_links(network.prr)
        self.stations = {
            node.id: Station(self, node, self._config(node, report_period_s))
            for node in network.nodes.values()
        }
        for station in self.stations.values():
            self.agenda.at(0.0, station.boot)
            if station.node.rate_hz and not station.node.gateway:
                self._plan_alarm(station)

    def send(self, schedule: Schedule) -> None:
        """Gives a schedule to the gateway at the head of its way down."""
        station = self.stations.get(schedule.via[0] if schedule.via else schedule.node)
        if station is not None and station.node.gateway and station.mote is not None:
            station.mote.take_schedule(self.agenda.now_ms, schedule)
            station.note_schedule()

    def set_links(self, prr: Mapping[tuple[str, str], float]) -> None:
        for (src, dst), ratio in prr.items():
            self.prr[src][dst] = ratio
        self.on_change()

    def replay(self, sweeps: Sequence[Sweep]) -> None:
        """Each sweep's links hold from its end on, and the first's from the start as well."""
        listed = {pair for sweep in sweeps for pair in sweep.prr}
        for index, sweep in enumerate(sweeps):
            # A direction that the trace never lists was taken from its reverse, and follows it.
            prr = {
                pair: sweep.prr.get(pair if pair in listed else (pair[1], pair[0]), 0.0)
                for pair in self.network.prr
            }
            self.agenda.at(sweep.ends_s if index else 0.0, self.set_links, prr)

    def truth(self) -> Network:
        """The boards that are on, and the links as they are now."""
        prr = {(src, dst): ratio for src, own in self.prr.items() for dst, ratio in own.items()}
        off = (node for node, station in self.stations.items() if station.mote is None)
        return dataclasses.replace(self.network, prr=prr).without(off)

    def on_change(self) -> None:
        """A link has changed, or a board has gone on or off."""
        self._within_reach = None

    def kill_at(self, node: str, time_s: float) -> None:
        self.agenda.at(time_s, self.stations[node].switch_off)

    def raise_alarm(self, node: str) -> None:
        mote = self.stations[node].mote
        if mote is not None and mote.is_sensing:
            self.stations[node].meter.work_j += self.network.nodes[node].sense_cost_j
            deadline_s = max(self._deadline_for(node, g) for g in self.network.gateways)
            packet = mote.raise_alarm(self.agenda.now_ms)
            if node in self._nodes_within_reach():
                self.alarms.raised(self.agenda.now_s, packet, deadline_s)
            else:
                self.alarms.stranded += 1

    def on_arrival(self, gateway: str, arrival: Up) -> None:
        packet = arrival.packet
        if packet.kind == "alarm":
            self.alarms.arrived(
                self.agenda.now_s, packet, self._deadline_for(packet.origin, gateway)
            )
        node = self.network.nodes[packet.origin]
        way = arrival.hops, arrival.first_hop
        for report in reports_of(self.agenda.now_ms, gateway, packet, *way):
            if type(report) is LinksReport and node.x is not None:
                report = replace(report, x=node.x, y=node.y)
            # Not from inside the mote's own call, which an answer would enter a second time.
            self.agenda.at(self.agenda.now_s, self._on_report, report)

    def on_empty(self, node: str) -> None:
        self.emptied_s.setdefault(node, self.agenda.now_s)
        if self.stops_when_empty:
            self.agenda.stop()

    def _nodes_within_reach(self) -> set[str]:
        if self._within_reach is None:
            self._within_reach = self.truth().within_reach()
        return self._within_reach

    def _deadline_for(self, node: str, gateway: str) -> float:
        return self.network.deadline_for(node, gateway, self._deadline_s)

    def _plan_alarm(self, station: Station) -> None:
        wait_s = self.random.expovariate(station.node.rate_hz)
        self.agenda.at(self.agenda.now_s + wait_s, self._alarm_is_due, station)

    def _alarm_is_due(self, station: Station) -> None:
        self.raise_alarm(station.node.id)
        self._plan_alarm(station)

    def _config(self, node: Node, report_period_s: float) -> MoteConfig:
        radio, usual = self.network.radio, MoteConfig(id=node.id)
        longest_s = (
            radio.max_interval_s if isfinite(radio.max_interval_s) else _UNLIMITED_INTERVAL_S
        )
        return MoteConfig(
            id=node.id,
            gateway=node.gateway,
            listens_for_free=node.listens_for_free,
            longest_interval_s=longest_s,
            report_period_ms=round(report_period_s * 1000),
            table_size=_GATEWAY_TABLE_SIZE if node.gateway else usual.table_size,
        )
