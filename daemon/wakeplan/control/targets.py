"""Turns a phase into the orders that each node should end up with, backups included."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from wakeplan.bus.messages import Route
from wakeplan.control.idle import with_idle_routes
from wakeplan.control.ledger import Orders
from wakeplan.model.delay import miss_probability
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree

MAX_BACKUPS = 2


def target_orders(network: Network, phase: Phase) -> dict[str, Orders]:
    senders = set(phase.senders)
    if phase.runs_in_rounds:
        phase = with_idle_routes(network, phase)
    routes: dict[str, list[Route]] = {gateway: [] for gateway in network.gateways}
    ranked = [
        found for tree in phase.trees for found in _tree_routes(network, tree, phase.intervals)
    ]
    frame = phase.slots or ()
    slots_of = {hop: (index,) for index, slot in enumerate(frame) for hop in slot}
    # The nearest gateway comes first: reports go there, and first routes then form no loop.
    for _, node, route in sorted(ranked, key=lambda found: (found[0], found[2].gateway)):
        if slots := slots_of.get((node, route.parent)):
            # A backup would be sent to in a slot in which it may be listening to another.
            route = replace(
                route, backups=(), backup_intervals_s=(), slots=slots, frame_slots=len(frame)
            )
        routes.setdefault(node, []).append(route)

    def interval_s(node: str) -> float | None:
        idle = 0.0 if network.nodes[node].gateway and network.nodes[node].mains else None
        return phase.intervals.get(node, idle)

    return {
        node: Orders(interval_s(node), tuple(own), node in senders or node in network.gateways)
        for node, own in routes.items()
    }


def _tree_routes(
    network: Network, tree: Tree, intervals: Mapping[str, float]
) -> Iterator[tuple[int, str, Route]]:
    """Each member with its rank and its route."""
    radio = network.radio
    rank, mean_delay_s = {tree.gateway: 0}, {tree.gateway: 0.0}

    def mean_delay_via_s(node: str, parent: str) -> float:
        miss = miss_probability(network.links[node][parent], radio.tries)
        return mean_delay_s[parent] + (intervals[parent] + radio.hop_time_s) / (1 - miss)

    for node, path in tree.paths.items():
        waits_s = tuple(intervals[hop] for hop in path)
        # A path is chosen for its number of hops, which a backup would not keep to.
        route = Route(
            gateway=tree.gateway, parent=path[0], parent_interval_s=waits_s[0], backups=()
        )
        yield len(path), node, replace(route, path=path, path_intervals_s=waits_s)
    order = tree.outward()
    for node in order:
        rank[node] = rank[tree.parents[node]] + 1
        mean_delay_s[node] = mean_delay_via_s(node, tree.parents[node])
    for node in order:
        parent = tree.parents[node]
        others = [
            other
            for other in network.uplinks[node]
            if other != parent
            and other in intervals
            and rank.get(other, rank[node]) < rank[node]
            and network.may_forward(other, tree.gateway)
        ]
        # A backup is needed when the parent has failed already, so a good link counts most.
        others.sort(key=lambda b: mean_delay_via_s(node, b) / network.links[node][b])
        backups = tuple(others[:MAX_BACKUPS])
        yield (
            rank[node],
            node,
            Route(
                gateway=tree.gateway,
                parent=parent,
                parent_interval_s=intervals[parent],
                backups=backups,
                backup_intervals_s=tuple(intervals[backup] for backup in backups),
            ),
        )
