"""Least-cost routes to the gateways, free or under a limit on hops.

A route costs the largest of its nodes' costs, or their sum with each counted once for every
expected transmission. Equal routes are told apart by their expected transmissions, which also
keeps loops out.
"""

from collections.abc import Iterable, Mapping
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.forests import senders_to
from wakeplan.planning.routing.settings import Metric

# Transmissions are counted in these parts, so that costs stay whole numbers.
_PARTS = 1024


class Route(NamedTuple):
    """`nodes` runs from the sender to its gateway. The better of two routes is the lesser."""

    cost: int
    transmissions: int
    nodes: tuple[str, ...]

    @property
    def hops(self) -> int:
        return len(self.nodes) - 1


class RouteFinder:
    def __init__(self, network: Network, metric: Metric) -> None:
        self._gateways, self._adds = network.gateways, metric == "sum"
        self._senders = {
            parent: {
                child: round(_PARTS / success)
                for child, success in senders_to(network, parent, network.gateways)
            }
            for parent in network.nodes
        }

    def cheapest_forest(self, costs: Mapping[str, int]) -> dict[str, str]:
        """Each node's parent on a route of least cost, by Dijkstra's method."""
        best = {root: self._start(root, costs)[:2] for root in self._gateways}
        queue = [(label, root) for root, label in best.items()]
        heapify(queue)
        parents = {}
        while queue:
            label, parent = heappop(queue)
            if label == best[parent]:
                for child, parts in self._senders[parent].items():
                    through = self._joined(label[0], costs[child], parts), label[1] + parts
                    if child not in best or through < best[child]:
                        best[child], parents[child] = through, parent
                        heappush(queue, (through, child))
        return parents

    def routes_by_length(self, costs: Mapping[str, int], max_hops: int) -> dict[str, list[Route]]:
        """For each node, a route of every length at which it does better than with fewer hops.

        Round h of Bellman and Ford's method extends only the routes of round h - 1. A node's
        cheapest route alone would not do: its child may need a dearer, shorter one.
        """
        found: dict[str, list[Route]] = {}
        latest = {root: self._start(root, costs) for root in self._gateways}
        best = {root: route[:2] for root, route in latest.items()}
        for _ in range(max_hops):
            onward: dict[str, Route] = {}
            for parent, route in latest.items():
                for child, parts in self._senders[parent].items():
                    cost = self._joined(route.cost, costs[child], parts)
                    through = cost, route.transmissions + parts
                    if child not in best or through < best[child]:
                        best[child], onward[child] = through, route
            if not onward:
                break
            latest = {n: Route(*best[n], (n, *route.nodes)) for n, route in onward.items()}
            for node, route in latest.items():
                found.setdefault(node, []).append(route)
        return found

    def priced(self, nodes: tuple[str, ...], costs: Mapping[str, int]) -> Route:
        """The route along `nodes`, with its cost."""
        cost, transmissions, _ = self._start(nodes[-1], costs)
        for index in range(len(nodes) - 1, 0, -1):
            parts = self._senders[nodes[index]][nodes[index - 1]]
            cost = self._joined(cost, costs[nodes[index - 1]], parts)
            transmissions += parts
        return Route(cost, transmissions, nodes)

    def _start(self, root: str, costs: Mapping[str, int]) -> Route:
        return Route(self._joined(0, costs[root], _PARTS), 0, (root,))

    def _joined(self, onward: int, own: int, parts: int) -> int:
        if self._adds:
            return onward + own * parts
        return onward if onward > own else own


def trees_of(network: Network, routes: Iterable[Route]) -> tuple[Tree, ...]:
    """A tree for each gateway, with `paths` only if some route parts from its next hop's own."""
    paths: dict[str, dict[str, tuple[str, ...]]] = {gateway: {} for gateway in network.gateways}
    for route in routes:
        paths[route.nodes[-1]][route.nodes[0]] = route.nodes[1:]
    return tuple(
        Tree(gateway, {node: path[0] for node, path in own.items()})
        if all(path[1:] == own.get(path[0], ()) for path in own.values())
        else Tree(gateway, paths=own)
        for gateway, own in paths.items()
    )
