"""Routes for the nodes that a phase leaves idle.

A plan in rounds routes only its awake sources. The other nodes must still report, or they would
count as dead, and must still be within reach of the next phase's schedules.
"""

from dataclasses import replace
from heapq import heappop, heappush
from math import isfinite

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree

# Reports are in no hurry, so a relay that carries only them wakes as seldom as it can.
_UNLIMITED_INTERVAL_S = 60.0
# Waking one more relay weighs as much as this many transmissions.
_NEW_RELAY_COST = 8.0


def with_idle_routes(network: Network, phase: Phase) -> Phase:
    """`phase` with every node that can be reached on some tree, through few further relays."""
    given = {tree.gateway: tree for tree in phase.trees}
    parents = {g: dict(given[g].parents) if g in given else {} for g in network.gateways}
    root_of = {node: g for g, own in parents.items() for node in own} | {g: g for g in parents}
    on_paths = {node for tree in phase.trees for node in tree.paths}
    intervals = dict(phase.intervals)
    queue: list[tuple[float, str, str]] = []

    def offer(parent: str, cost: float) -> None:
        if network.may_forward(parent, root_of[parent]):
            is_free = parent in intervals or network.nodes[parent].listens_for_free
            for child, success in network.links[parent].items():
                if child not in root_of and parent in network.uplinks[child]:
                    total = cost + 1 / success + (0 if is_free else _NEW_RELAY_COST)
                    heappush(queue, (total, child, parent))

    for node in root_of:
        offer(node, 0.0)
    while queue:
        cost, child, parent = heappop(queue)
        if child in root_of or child in on_paths:
            continue
        root_of[child] = root_of[parent]
        parents[root_of[child]][child] = parent
        if parent not in intervals:
            intervals[parent] = _lazy_interval_s(network, parent)
            offer(parent, max(0.0, cost - _NEW_RELAY_COST - 1 / network.links[child][parent]))
        offer(child, cost)
    trees = (replace(given.get(g, Tree(g)), parents=own) for g, own in parents.items())
    return replace(phase, intervals=intervals, trees=tuple(trees))


def _lazy_interval_s(network: Network, node: str) -> float:
    if network.nodes[node].listens_for_free:
        return 0.0
    shortest_s, longest_s = network.interval_limits(node)
    if isfinite(longest_s):
        return longest_s
    return max(shortest_s, network.radio.round_down(_UNLIMITED_INTERVAL_S))
