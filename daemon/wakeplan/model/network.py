"""A mesh: its nodes, its lossy links and the radio that they share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse
from math import ceil, floor, inf
from typing import Any

from wakeplan.errors import InputError, quoted

MAX_ID_LENGTH = 128

# Keeps 0.3 / 0.1 from rounding down to two ticks.
_TICK_SLACK = 1e-9


@dataclass(frozen=True, slots=True, kw_only=True)
class Radio:
    """What every node's radio can do. A `tick_s` of 0 allows any interval."""

    tries: int
    hop_time_s: float
    tick_s: float
    min_interval_s: float
    max_interval_s: float
    strobe_power_w: float
    min_link_success: float = 0.1

    def round_down(self, interval_s: float) -> float:
        """The longest whole number of ticks that is no longer than `interval_s`."""
        if not self.tick_s or interval_s == inf:
            return interval_s
        return floor(interval_s / self.tick_s + _TICK_SLACK) * self.tick_s

    def round_up(self, interval_s: float) -> float:
        """The shortest whole number of ticks that is no shorter than `interval_s`."""
        if not self.tick_s:
            return interval_s
        return ceil(interval_s / self.tick_s - _TICK_SLACK) * self.tick_s


@dataclass(frozen=True, slots=True, kw_only=True)
class Node:
    """A mote or a gateway. docs/files.md describes each field."""

    id: str
    gateway: bool = False
    mains: bool = False
    x: float | None = None
    y: float | None = None
    energy_j: float
    wake_cost_j: float
    base_power_w: float
    tx_cost_j: float
    rx_cost_j: float
    rate_hz: float
    max_wake_power_w: float = inf
    deadline_s: float | None = None
    can_relay: bool = True
    pinned_parent: str | None = None
    covers: tuple[str, ...] = ()
    sense_cost_j: float = 0.0
    round_cost_j: float = 0.0

    @property
    def listens_for_free(self) -> bool:
        """Whether interval 0, always listening, is open to this node."""
        return self.mains or self.wake_cost_j == 0


@dataclass(frozen=True)
class Network:
    """A mesh at one moment. Treat it as immutable: what is derived from it is cached.

    `prr[src, dst]` is the share of src's frames that dst receives. Both directions are listed
    here; a missing one is 0.
    """

    radio: Radio
    nodes: Mapping[str, Node]
    prr: Mapping[tuple[str, str], float]
    profile: str = "telosb"

    @cached_property
    def gateways(self) -> tuple[str, ...]:
        return tuple(node.id for node in self.nodes.values() if node.gateway)

    @cached_property
    def links(self) -> dict[str, dict[str, float]]:
        """For each node, its neighbours and the chance that one try is acknowledged."""
        links: dict[str, dict[str, float]] = {node: {} for node in self.nodes}
        least = self.radio.min_link_success * (1 - 1e-12)
        for (src, dst), forward in self.prr.items():
            success = forward * self.prr.get((dst, src), 0.0)
            if success >= least and success > 0 and src != dst:
                links[src][dst] = success
        return links

    @cached_property
    def uplinks(self) -> dict[str, dict[str, float]]:
        """The part of `links` that a route may use: to nodes that can relay, and along pins.

        A gateway always ends its own routes. Whether it may carry another gateway's is for
        `may_forward` to say.
        """
        barred = {
            node.id
            for node in self.nodes.values()
            if not ((node.can_relay or node.gateway) and self._can_listen(node.id))
        }
        uplinks = _links_avoiding(self.links, barred)
        for node in self.nodes.values():
            if (pin := node.pinned_parent) is not None:
                parents = uplinks[node.id]
                uplinks[node.id] = {pin: parents[pin]} if pin in parents else {}
        return uplinks

    def may_forward(self, node: str, gateway: str) -> bool:
        """Whether `node` may take packets that are bound for `gateway`."""
        return node == gateway or self.nodes[node].can_relay

    def reachable_from(self, gateway: str) -> set[str]:
        """The nodes that have some route to `gateway`, itself included."""
        found, frontier = {gateway}, [gateway]
        while frontier and len(found) < len(self.nodes):
            parent = frontier.pop()
            for child in filterfalse(found.__contains__, self.links[parent]):
                if parent in self.uplinks[child]:
                    found.add(child)
                    if self.nodes[child].can_relay:
                        frontier.append(child)
        return found

    def within_reach(self) -> set[str]:
        """The nodes that have a route to any gateway, and the gateways."""
        return set().union(*map(self.reachable_from, self.gateways))

    def deadline_for(self, node: str, gateway: str, default_s: float) -> float:
        """A gateway's own deadline replaces the default; any other node's can only tighten it."""
        tree_s = self.nodes[gateway].deadline_s or default_s
        sender = self.nodes[node]
        return tree_s if sender.gateway else min(tree_s, sender.deadline_s or inf)

    def interval_limits(self, node_id: str) -> tuple[float, float]:
        """The shortest and longest interval that the radio and the cap allow, in whole ticks.

        The shortest is above the longest when the cap leaves the node unable to relay.
        """
        node, radio = self.nodes[node_id], self.radio
        longest_s = radio.round_down(radio.max_interval_s)
        if node.listens_for_free:
            return 0.0, longest_s
        capped_s = node.wake_cost_j / node.max_wake_power_w
        return radio.round_up(max(radio.min_interval_s, radio.tick_s, capped_s)), longest_s

    def _can_listen(self, node: str) -> bool:
        shortest_s, longest_s = self.interval_limits(node)
        return shortest_s <= longest_s

    def with_nodes(self, changed: Iterable[Node]) -> "Network":
        """A copy in which these nodes replace those of the same id."""
        return self._same_links(nodes={**self.nodes, **{node.id: node for node in changed}})

    def slotted(self, slots: int) -> "Network":
        """The network as a frame of `slots` sees it: a sender's turn comes once in a frame."""
        frame_s = max(1, slots) * self.radio.hop_time_s
        return self._same_links(radio=replace(self.radio, hop_time_s=frame_s))

    def _same_links(self, **changes: Any) -> "Network":
        copy = replace(self, **changes)
        if "links" in self.__dict__ and len(copy.nodes) == len(self.nodes):
            copy.__dict__["links"] = self.links
        return copy

    def without(self, gone: Iterable[str]) -> "Network":
        """A copy that lacks these nodes and their links."""
        ids = set(gone)
        copy = replace(
            self,
            nodes={key: node for key, node in self.nodes.items() if key not in ids},
            prr={pair: prr for pair, prr in self.prr.items() if ids.isdisjoint(pair)},
        )
        if "links" in self.__dict__:
            copy.__dict__["links"] = _links_avoiding({n: self.links[n] for n in copy.nodes}, ids)
        return copy

    def with_gateways(self, gateways: Iterable[str]) -> "Network":
        """A copy with exactly these gateways. A node that becomes one goes on mains."""
        chosen = dict.fromkeys(gateways)
        for gateway in chosen:
            if gateway not in self.nodes:
                known = ", ".join(quoted(node) for node in list(self.nodes)[:5])
                raise InputError(f"gateway {quoted(gateway)} is not a node; ids look like {known}")
        return self.with_nodes(
            replace(node, gateway=node.id in chosen, mains=node.mains or node.id in chosen)
            for node in self.nodes.values()
            if node.gateway != (node.id in chosen)
        )


def _links_avoiding(
    links: Mapping[str, dict[str, float]], avoided: set[str]
) -> dict[str, dict[str, float]]:
    """`links` but for those to `avoided`. A node that loses none shares its dict with `links`."""
    return {
        node: neighbours
        if neighbours.keys().isdisjoint(avoided)
        else {other: success for other, success in neighbours.items() if other not in avoided}
        for node, neighbours in links.items()
    }
