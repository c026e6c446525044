"""The mesh as the reports describe it."""

from dataclasses import replace
from math import sqrt
from statistics import median

from msgspec import Struct, field

from wakeplan.bus.messages import EnergyReport, LinksReport, NodeReport
from wakeplan.control.batteries import Battery
from wakeplan.control.events import ReportRejected
from wakeplan.control.links import LinkEstimates
from wakeplan.control.liveness import Liveness
from wakeplan.control.sequence import Sequence
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import Network, Node
from wakeplan.model.profiles import profile_named

# Plans rest on links this many standard errors worse than they were measured.
PLANNING_CAUTION = 1.0
_NEARLY_FLAT = 0.05


class Facts(Struct):
    """What one node has said of itself. `parent` is the one that it last used."""

    battery: Battery = field(default_factory=Battery)
    parent: str | None = None
    gateway: bool = False
    x: float | None = None
    y: float | None = None
    can_relay: bool = True


class SavedView(Struct):
    time_s: float
    facts: dict[str, Facts]
    links: LinkEstimates
    dead_s: dict[str, float]


class MeshView:
    def __init__(self, settings: ControlSettings) -> None:
        self.settings = settings
        self.facts: dict[str, Facts] = {}
        self.links = LinkEstimates()
        self.liveness = Liveness(settings.silence_s)
        self._sequences: dict[str, Sequence] = {}

    def configure(self, now_s: float, settings: ControlSettings) -> None:
        self.settings = settings
        self.liveness.silence_s = settings.silence_s
        self.liveness.due_s = now_s

    def admit(self, now_s: float, report: NodeReport) -> bool:
        """Says whether the report is its node's newest. A refusal changes nothing."""
        sequence = self._sequences.get(report.node)
        if sequence is None:
            if report.node not in self.facts and len(self.facts) >= self.settings.max_nodes:
                raise ReportRejected("too_many_nodes")
            sequence = self._sequences[report.node] = Sequence()
        return sequence.admit(now_s, report.boot, report.seq)

    def take(self, now_s: float, report: NodeReport, is_newest: bool) -> bool:
        """Takes an admitted report, and says whether a node has joined or changed its role."""
        facts, sequence = self.facts.get(report.node), self._sequences[report.node]
        joined = self.liveness.hear(now_s, report.node) or facts is None
        if facts is None:
            facts = self.facts[report.node] = Facts()
        if is_newest and report.parent is not None:
            facts.parent = report.parent
            # A stock root may never speak of itself again, but it has just passed this report on.
            is_through_root = report.version is None and self.is_gateway(report.parent)
            if is_through_root and report.parent in self.facts:
                joined |= self.liveness.hear(now_s, report.parent)
        if type(report) is LinksReport:
            is_first = report.node not in self.links.tables
            # Not every report of a gateway says that it is one, but none names a parent.
            has_parent = is_newest and report.parent not in (None, report.node)
            is_gateway = report.gateway or (facts.gateway and not has_parent)
            joined = joined or is_first or is_gateway != facts.gateway
            facts.gateway = is_gateway
            if report.can_relay is not None and report.can_relay != facts.can_relay:
                facts.can_relay, joined = report.can_relay, True
            if report.x is not None and report.y is not None:
                facts.x, facts.y = report.x, report.y
            if report.partial or sequence.is_latest("links", report.seq):
                self.links.take(now_s, report)
        elif type(report) is EnergyReport and sequence.is_latest("energy", report.seq):
            facts.battery.take(now_s, report, self.capacity_j(report.node), self.settings.battery)
        return joined

    def node(self, node_id: str) -> Node:
        """What the operator said of a node, with what it has reported itself."""
        node, facts = self._described(node_id), self.facts.get(node_id) or Facts()
        x, y = self.position(node_id) or (None, None)
        return replace(
            node,
            id=node_id,
            gateway=self.is_gateway(node_id),
            mains=self.is_on_mains(node_id),
            can_relay=node.can_relay and facts.can_relay,
            energy_j=self.energy_j(node_id),
            x=x,
            y=y,
        )

    def is_gateway(self, node: str) -> bool:
        if self.settings.gateways:
            return node in self.settings.gateways
        return self._described(node).gateway or (node in self.facts and self.facts[node].gateway)

    def is_on_mains(self, node: str) -> bool:
        """A gateway is, unless the network file has it as a gateway on a battery."""
        described = self._described(node)
        if described.mains or (node in self.facts and self.facts[node].battery.mains):
            return True
        return not described.gateway and self.is_gateway(node)

    def capacity_j(self, node: str) -> float:
        return self._described(node).energy_j

    def reported_j(self, node: str) -> float | None:
        return self.facts[node].battery.energy_j if node in self.facts else None

    def energy_j(self, node: str) -> float:
        """A battery that has not been reported counts as full."""
        reported_j = self.reported_j(node)
        return self.capacity_j(node) if reported_j is None else reported_j

    def position(self, node: str) -> tuple[float, float] | None:
        for source in (self.facts.get(node), self._described(node)):
            if source is not None and source.x is not None and source.y is not None:
                return source.x, source.y
        return None

    def known(self) -> set[str]:
        """The nodes, alive or dead. A named gateway counts even if it never reports."""
        site = self.settings.site
        return {*(self.settings.gateways or (site.gateways if site else ())), *self.facts}

    def members(self) -> list[str]:
        """The nodes that are not dead."""
        return sorted(self.known().difference(self.liveness.dead_s))

    def nearly_flat(self) -> list[str]:
        """The nodes whose batteries are nearly flat, the flattest first."""
        levels = {
            node: energy_j / capacity_j
            for node, facts in self.facts.items()
            if (energy_j := facts.battery.energy_j) is not None
            and not facts.battery.mains
            and (capacity_j := self.capacity_j(node)) > 0
        }
        # Against the other batteries too, for all may be small or old.
        typical = min(1.0, 4 * median(levels.values())) if levels else 0.0
        return sorted(
            (n for n in levels if levels[n] < _NEARLY_FLAT * typical), key=levels.__getitem__
        )

    def network(self, now_s: float, caution: float = PLANNING_CAUTION) -> Network:
        site = self.settings.site
        profile = profile_named(site.profile if site else self.settings.profile)
        radio = site.radio if site else profile.radio
        nodes = {node: self.node(node) for node in self.members()}
        kept = sqrt(1 - self.settings.link_margin)
        prr: dict[tuple[str, str], float] = {}
        for a in nodes:
            for b in sorted(self.links.neighbours(a)):
                if b in nodes and (a, b) not in prr:
                    forward, reverse = self.links.prr(now_s, a, b, caution)
                    if caution > 0:
                        forward, reverse = forward * kept, reverse * kept
                    prr[a, b], prr[b, a] = forward, reverse
        network = Network(radio, nodes, {pair: p for pair, p in prr.items() if p > 0}, profile.name)
        # Caution and missed acks make a link dear, but must not take a node's only way out.
        stranded, least = nodes.keys() - network.within_reach(), radio.min_link_success
        last_resorts = {
            (a, b): sqrt(least)
            for a, b in (prr if stranded else ())
            if (a in stranded or b in stranded)
            and prr[a, b] * prr[b, a] < least <= self.links.best_case(now_s, a, b)
        }
        return replace(network, prr={**network.prr, **last_resorts}) if last_resorts else network

    def renew_battery(self, node: str) -> None:
        if self.is_on_mains(node):
            raise InputError(f"{quoted(node)} is on mains")
        self.facts[node].battery.renew(self.capacity_j(node))

    def forget(self, node: str) -> None:
        for records in (self.facts, self.links.tables, self.links.shunned_s, self._sequences):
            records.pop(node, None)
        self.liveness.forget(node)

    def saved(self, now_s: float) -> SavedView:
        for table in self.links.tables.values():
            table.read()
        return SavedView(now_s, self.facts, self.links, self.liveness.dead_s)

    def restore(self, now_s: float, saved: SavedView) -> None:
        """Goes on from a saved view. The time in between is held against no node and no link."""
        self.facts, self.links = saved.facts, saved.links
        self.links.shift(now_s - saved.time_s)
        for node, facts in self.facts.items():
            facts.battery.shift(now_s - saved.time_s)
            self.liveness.hear(now_s, node)
        self.liveness.taken_on_trust = set(self.facts)
        for node, died_s in saved.dead_s.items():
            self.liveness.dead_s[node] = died_s + now_s - saved.time_s

    def _described(self, node_id: str) -> Node:
        """The node in the network file, or else the profile's template, which has no id."""
        site = self.settings.site
        if site is not None and node_id in site.nodes:
            return site.nodes[node_id]
        return profile_named(site.profile if site else self.settings.profile).template
