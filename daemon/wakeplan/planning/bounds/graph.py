"""The mesh as flat arrays: the links that routes may use, and what the batteries can pay.

A battery's strain is its power over its energy, so the lifetime is 1 / the greatest strain.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, log

import numpy as np

from wakeplan.model.arrays import Floats, Ints
from wakeplan.model.network import Network
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.forests import Roots, root_groups, senders_to
from wakeplan.planning.intervals.hops import late_nodes
from wakeplan.planning.options import PlanOptions

# More than `verify` forgives, so that a plan which is exactly tight stays within the bound.
SLACK = 1e-8


@dataclass(frozen=True, kw_only=True)
class RouteGraph:
    """The arcs toward one group of roots, in the order of their receivers.

    For each arc, `waits` is how many wake-ups it takes to cross with the confidence, and `send_j`
    the least that a packet costs its sender. `deadline_s` is infinite for a node that owes none.
    """

    roots: Ints
    senders: Ints
    receivers: Ints
    waits: Floats
    send_j: Floats
    deadline_s: Floats
    hop_time_s: float
    longest_interval_s: float

    def distances(self, lengths: Floats) -> Floats:
        """From each node to its nearest root, given the length of each arc."""
        found = np.full(len(self.deadline_s), inf)
        found[self.roots] = 0.0
        while True:
            before = found.copy()
            np.minimum.at(found, self.senders, before[self.receivers] + lengths)
            if np.array_equal(found, before):
                return found

    @cached_property
    def hops(self) -> Floats:
        return self.distances(np.ones(len(self.senders)))


def route_graphs(network: Network, options: PlanOptions) -> list[RouteGraph]:
    """A graph for each forest that a plan needs."""
    if not network.gateways:
        return []
    late = late_nodes(network, shortest_trees(network, options), options)
    return [_graph(network, options, roots, late) for roots in root_groups(network, options.reach)]


def _graph(network: Network, options: PlanOptions, roots: Roots, late: set[str]) -> RouteGraph:
    radio, index = network.radio, {node: i for i, node in enumerate(network.nodes)}
    reached = set().union(*map(network.reachable_from, roots))
    arcs = [
        (index[child], index[parent], success)
        for parent in network.nodes
        if parent in reached
        for child, success in senders_to(network, parent, roots)
    ]
    table = np.array(arcs, dtype=float).reshape(-1, 3)
    senders, receivers = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
    success = table[:, 2]
    with np.errstate(divide="ignore"):
        waits = log(1 - options.confidence + SLACK) / (radio.tries * np.log1p(-success))
    tx_j = np.array([node.tx_cost_j for node in network.nodes.values()])
    shortest_s = np.array([network.interval_limits(node)[0] for node in network.nodes])
    deadlines_s = [
        max(network.deadline_for(node, root, options.deadline_s) for root in roots)
        if node in reached and node not in late and not network.nodes[node].gateway
        else inf
        for node in network.nodes
    ]
    return RouteGraph(
        roots=np.array([index[root] for root in roots]),
        senders=senders,
        receivers=receivers,
        waits=np.maximum(1, np.ceil(waits - SLACK)),
        send_j=tx_j[senders] / success + radio.strobe_power_w * shortest_s[receivers] / 2,
        deadline_s=np.array(deadlines_s) * (1 + SLACK),
        hop_time_s=radio.hop_time_s,
        longest_interval_s=radio.max_interval_s * (1 + SLACK),
    )


@dataclass(frozen=True, kw_only=True)
class Batteries:
    """Each node's costs. On mains the energy is infinite, and waking costs nothing.

    `rate_hz` is what a node sends on each graph that it is on, and `leaf_power_w` the least that
    it draws if it relays nothing.
    """

    energy_j: Floats
    base_power_w: Floats
    leaf_power_w: Floats
    wake_j: Floats
    receive_j: Floats
    rate_hz: Floats
    most_wakes_hz: Floats

    @classmethod
    def of(cls, network: Network, graphs: Sequence[RouteGraph]) -> "Batteries":
        nodes = network.nodes.values()
        cheapest_j = np.full((len(graphs), len(nodes)), inf)
        for row, graph in zip(cheapest_j, graphs, strict=True):
            np.minimum.at(row, graph.senders, graph.send_j)
        routed = cheapest_j < inf
        rate_hz = np.array([0.0 if node.gateway else node.rate_hz for node in nodes])
        rate_hz /= np.maximum(1, routed.sum(axis=0))
        base_power_w = np.array([node.base_power_w for node in nodes], dtype=float)
        shortest_s = np.array([network.interval_limits(node.id)[0] for node in nodes], dtype=float)
        with np.errstate(divide="ignore"):
            most_wakes_hz = (1 + SLACK) / shortest_s
        return cls(
            energy_j=np.array([inf if node.mains else node.energy_j for node in nodes], float),
            base_power_w=base_power_w,
            leaf_power_w=base_power_w + rate_hz * cheapest_j.sum(axis=0, where=routed),
            wake_j=np.array([0.0 if node.mains else node.wake_cost_j for node in nodes], float),
            receive_j=np.array([node.rx_cost_j for node in nodes], dtype=float),
            rate_hz=rate_hz,
            most_wakes_hz=most_wakes_hz,
        )

    @cached_property
    def idle_strain_hz(self) -> float:
        """The greatest strain on a battery if no node relays."""
        drawing = self.leaf_power_w > 0
        with np.errstate(divide="ignore"):
            return float((self.leaf_power_w[drawing] / self.energy_j[drawing]).max(initial=0.0))

    def per_wake(self, amounts: Floats) -> Floats:
        """Each node's amount over the cost of its wake-up; 0 where it listens for free."""
        return np.divide(amounts, self.wake_j, np.zeros(len(amounts)), where=self.wake_j > 0)
