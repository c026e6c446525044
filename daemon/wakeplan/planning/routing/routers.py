"""The routes of one step: with no limit, under one on hops (LR-ENR), or on slots (HR-ENR).

The paper's radio never waits and never loses a packet. Ours may, so a route that would miss its
deadline gives way to one that meets it, as far as the limit allows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil, inf

from wakeplan.errors import InputError, quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.forests import fewest_hops, forest_trees
from wakeplan.planning.intervals.hops import hops_of, shortest_interval_s
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.repair import repair_late
from wakeplan.planning.routing.budget import routes_within, slots_of
from wakeplan.planning.routing.routes import Route, RouteFinder, trees_of
from wakeplan.planning.routing.settings import Metric

Choices = dict[str, list[Route]]

_SLOT_TOLERANCE = 1e-10


class TreeRouter:
    """Least-cost trees."""

    def __init__(self, network: Network, options: PlanOptions, metric: Metric) -> None:
        self.network, self.options = network, replace(options, reach="any")
        self._finder = RouteFinder(network, metric)
        self._may_be_late = _may_be_late(network, options)

    def trees(self, costs: Mapping[str, int]) -> tuple[Tree, ...]:
        network = self.network
        trees = forest_trees(network, network.gateways, self._finder.cheapest_forest(costs))
        return repair_late(network, trees, self.options) if self._may_be_late else tuple(trees)


class _LimitedRouter(TreeRouter):
    """Chooses among whole routes: the cheapest of each length, and the shortest that is in time."""

    def __init__(self, network: Network, options: PlanOptions, metric: Metric) -> None:
        super().__init__(network, options, metric)
        self._shortest = {
            node: (node, *tree.route(node))
            for tree in shortest_trees(network, self.options)
            for node in tree.parents
        }
        self._fewest_hops = fewest_hops(network)

    def _choices(self, costs: Mapping[str, int], max_hops: int) -> tuple[Choices, Choices]:
        """Each node's routes, and those of them that are in time. A late node has its shortest."""
        choices = self._finder.routes_by_length(costs, max_hops)
        if not self._may_be_late:
            return choices, choices
        last_resort = dict(choices)
        for node, nodes in self._shortest.items():
            if len(nodes) - 1 <= max_hops:
                last_resort[node] = [self._finder.priced(nodes, costs)]
                choices[node] = list(dict.fromkeys(choices[node] + last_resort[node]))
        late = self._late(choices)
        return choices, {
            node: [route for route in routes if route.nodes not in late] or last_resort[node]
            for node, routes in choices.items()
        }

    def _late(self, choices: Choices) -> set[tuple[str, ...]]:
        # A tree holds one path for a node, so each of its choices goes into another.
        layers: dict[tuple[int, str], dict[str, tuple[str, ...]]] = {}
        for node, routes in choices.items():
            for rank, route in enumerate(routes):
                layers.setdefault((rank, route.nodes[-1]), {})[node] = route.nodes[1:]
        if not layers:
            return set()
        trees = [Tree(gateway, paths=paths) for (_, gateway), paths in layers.items()]
        hops = hops_of(self.network, trees, self.options)
        late = [(hops.senders[hop], hops.tree[hop]) for hop in hops.late(self.options.confidence)]
        return {(node, *trees[index].paths[node]) for node, index in late}


class LevelRouter(_LimitedRouter):
    """Each node takes its cheapest route of at most `max_hops`."""

    def __init__(
        self, network: Network, options: PlanOptions, metric: Metric, max_hops: int | None
    ) -> None:
        super().__init__(network, options, metric)
        if max_hops is None:
            max_hops = max(map(len, self._shortest.values()), default=2) - 1
        farthest, least = max(self._fewest_hops.items(), key=lambda item: item[1])
        if max_hops < least:
            raise InputError(
                f"--set max_hops={max_hops} leaves node {quoted(farthest)} without a route; "
                f"the smallest limit on this network is max_hops={least}"
            )
        self.max_hops = max_hops

    def trees(self, costs: Mapping[str, int]) -> tuple[Tree, ...]:
        _, in_time = self._choices(costs, self.max_hops)
        return trees_of(self.network, map(min, in_time.values()))


class SlotRouter(_LimitedRouter):
    """The routes of least total cost whose sum of rate x hops is at most `max_slots`."""

    def __init__(
        self, network: Network, options: PlanOptions, metric: Metric, max_slots: float | None
    ) -> None:
        super().__init__(network, options, metric)
        motes = [node for node in network.nodes.values() if not node.gateway]
        slowest_hz = min((node.rate_hz for node in motes if node.rate_hz), default=inf)
        self._packets = {node.id: node.rate_hz / slowest_hz for node in motes}
        if max_slots is None:
            max_slots = sum(
                self._packets[n] * (len(path) - 1) for n, path in self._shortest.items()
            )
        least = sum(self._packets[node] * self._fewest_hops[node] for node in self._shortest)
        self.max_slots = float(max_slots)
        self._budget = max_slots * (1 + _SLOT_TOLERANCE)
        if self._budget < least:
            # Rounded up, so that the figure in the message is itself accepted.
            shown = ceil(least * (1 - _SLOT_TOLERANCE / 2) * 1000) / 1000
            raise InputError(
                f"--set max_slots={max_slots:.15g} is too few for every packet to arrive; "
                f"the smallest budget on this network is max_slots={shown:.15g}"
            )

    def trees(self, costs: Mapping[str, int]) -> tuple[Tree, ...]:
        choices, in_time = self._choices(costs, len(self.network.nodes))
        affordable = self._affordable(choices, in_time)
        return trees_of(self.network, routes_within(affordable, self._packets, self._budget))

    def _affordable(self, choices: Choices, in_time: Choices) -> list[Sequence[Route]]:
        """The routes in time, for as many nodes as the budget allows, and any for the rest."""

        def least_slots(routes: Sequence[Route]) -> float:
            return min(slots_of(route, self._packets) for route in routes)

        spare = self._budget - sum(map(least_slots, choices.values()))
        extra = {node: least_slots(in_time[node]) - least_slots(choices[node]) for node in choices}
        allowed = dict(choices)
        for node in sorted(extra, key=extra.__getitem__):
            if extra[node] <= max(spare, 0.0):
                spare -= extra[node]
                allowed[node] = in_time[node]
        return list(allowed.values())


def _may_be_late(network: Network, options: PlanOptions) -> bool:
    """False if no link loses packets, and a route through every node would still be in time."""
    if any(success < 1 for links in network.uplinks.values() for success in links.values()):
        return True
    waits_s = (shortest_interval_s(network, n) + network.radio.hop_time_s for n in network.nodes)
    deadlines_s = (node.deadline_s or options.deadline_s for node in network.nodes.values())
    return sum(waits_s) > min(deadlines_s)
