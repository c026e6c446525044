"""The most rounds, as arrays over numbered nodes and links.

    maximise    the sum over trees of  rounds(tree)
    subject to  the sum over trees of  rounds(tree) x cost(tree, node) <= energy(node)

A tree wakes a source for every event and leads each to some gateway. The costs are those of
`wakeplan.model.rounds`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from wakeplan.model.arrays import Floats, Ints
from wakeplan.model.network import Network
from wakeplan.planning.forests import senders_to
from wakeplan.planning.intervals.hops import shortest_interval_s

# Lets a battery pay for a round that rounding errors put a hair beyond it.
ENERGY_SLACK = 1e-12


class RoundTree(NamedTuple):
    """The awake sources and the links that carry their packets, both in rising order."""

    sources: tuple[int, ...]
    links: tuple[int, ...]


class Tolls(NamedTuple):
    """A figure for each thing that a tree can use. An infinite one forbids it.

    A node's `receive` is due once, however many children it has.
    """

    sense: Floats
    receive: Floats
    link: Floats


@dataclass(frozen=True)
class RoundsProblem:
    """`events` holds the sources of each event that some mote must sense.

    Links are in the order of their receivers. A mains node's energy is infinite. Under strobing,
    `costs_j` takes each interval at its shortest, so that no tree costs less than it says.
    """

    ids: tuple[str, ...]
    gateways: tuple[int, ...]
    events: tuple[tuple[int, ...], ...]
    sender: Ints
    receiver: Ints
    transmissions: Floats
    energy_j: Floats
    round_j: Floats
    costs_j: Tolls

    @cached_property
    def links_into(self) -> list[list[tuple[int, int]]]:
        """For each node, the links that end there, each with its sender."""
        into: list[list[tuple[int, int]]] = [[] for _ in self.ids]
        for link, (src, dst) in enumerate(
            zip(self.sender.tolist(), self.receiver.tolist(), strict=True)
        ):
            into[dst].append((link, src))
        return into

    @cached_property
    def covers(self) -> dict[int, set[int]]:
        """The events of each source."""
        covers: dict[int, set[int]] = {}
        for event, sources in enumerate(self.events):
            for source in sources:
                covers.setdefault(source, set()).add(event)
        return covers

    @cached_property
    def least_send_j(self) -> Floats:
        """What each node's cheapest link costs it; 0 if it has none."""
        least_j = np.full(len(self.ids), inf)
        np.minimum.at(least_j, self.sender, self.costs_j.link)
        return np.where(least_j < inf, least_j, 0.0)

    def priced(self, prices: Floats) -> Tolls:
        """The costs, at a price for each node's joules."""
        sense_j, receive_j, link_j = self.costs_j
        return Tolls(prices * sense_j, prices * receive_j, prices[self.sender] * link_j)

    def within(self, tolls: Tolls, left_j: Floats) -> Tolls:
        """A copy of `tolls` that forbids what a node could not pay for even once."""
        spare_j = left_j * (1 + ENERGY_SLACK) - self.round_j
        after_sending_j = spare_j - self.least_send_j
        return Tolls(
            np.where(self.costs_j.sense <= after_sending_j, tolls.sense, inf),
            np.where(self.costs_j.receive <= after_sending_j, tolls.receive, inf),
            np.where(self.costs_j.link <= spare_j[self.sender], tolls.link, inf),
        )

    def tree(self, sources: Iterable[int], uplink: Mapping[int, int]) -> RoundTree:
        """The part of a forest that these sources need. `uplink` gives each node's link."""
        awake = sorted(sources)
        links: set[int] = set()
        for node in awake:
            while node in uplink and uplink[node] not in links:
                links.add(uplink[node])
                node = self.receiver.item(uplink[node])
        return RoundTree(tuple(awake), tuple(sorted(links)))

    def least_costs_j(self, tree: RoundTree) -> Floats:
        """What a round on `tree` costs each node; exactly so unless senders strobe."""
        sources, links = list(tree.sources), list(tree.links)
        receivers = np.unique(self.receiver[links])
        costs_j = self.round_j.copy()
        costs_j[sources] += self.costs_j.sense[sources]
        costs_j[receivers] += self.costs_j.receive[receivers]
        costs_j[self.sender[links]] += self.costs_j.link[links]
        return costs_j


def rounds_problem(network: Network) -> RoundsProblem:
    nodes, gateways = list(network.nodes.values()), network.gateways
    number = {node: index for index, node in enumerate(network.nodes)}
    reachable = network.within_reach()
    links = [
        (child, parent, success)
        for parent in network.nodes
        if parent in reachable
        for child, success in senders_to(network, parent, gateways)
    ]
    strobe_w = network.radio.strobe_power_w / 2
    link_j = [
        network.nodes[child].tx_cost_j / success + strobe_w * shortest_interval_s(network, parent)
        for child, parent, success in links
    ]
    return RoundsProblem(
        ids=tuple(network.nodes),
        gateways=tuple(number[gateway] for gateway in gateways),
        events=tuple(tuple(map(number.__getitem__, ids)) for ids in _events(network, reachable)),
        sender=np.array([number[child] for child, _, _ in links], dtype=np.intp),
        receiver=np.array([number[parent] for _, parent, _ in links], dtype=np.intp),
        transmissions=np.array([1 / success for _, _, success in links], dtype=float),
        energy_j=np.array([inf if node.mains else node.energy_j for node in nodes], dtype=float),
        round_j=np.array([node.round_cost_j for node in nodes], dtype=float),
        costs_j=Tolls(
            np.array([node.sense_cost_j for node in nodes], dtype=float),
            np.array([node.rx_cost_j for node in nodes], dtype=float),
            np.array(link_j, dtype=float),
        ),
    )


def names_events(network: Network) -> bool:
    """Where no node covers anything, every mote reports in every round."""
    return any(node.covers for node in network.nodes.values())


def _events(network: Network, reachable: set[str]) -> list[tuple[str, ...]]:
    """The sources of each event. Events with the same sources count as one."""
    motes = [node for node in network.nodes.values() if node.id in reachable and not node.gateway]
    if not names_events(network):
        return [(mote.id,) for mote in motes]
    at_gateways = {event for node in network.gateways for event in network.nodes[node].covers}
    sources: dict[str, list[str]] = {}
    for mote in motes:
        for event in sorted(set(mote.covers) - at_gateways):
            sources.setdefault(event, []).append(mote.id)
    return list(dict.fromkeys(map(tuple, sources.values())))


def rounds_within(left_j: Floats, costs_j: Floats) -> Floats:
    """The whole rounds that each node can pay for."""
    rounds = np.full(len(left_j), inf)
    np.divide(left_j * (1 + ENERGY_SLACK), costs_j, out=rounds, where=costs_j > 0)
    np.floor(rounds, out=rounds)
    return rounds
