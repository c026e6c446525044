"""A mesh as its own firmware runs it, in the terms of a plan, so that the two can be compared."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree, Unserved
from wakeplan.model.power import lifetime_s
from wakeplan.model.timeliness import late_routes
from wakeplan.planning.forests import forest_trees, shortest_forest
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions

# Why a node's reported parent was of no use. dead_end: it leads only to one of the other three.
Flaw = Literal["loop", "no_parent", "no_link", "dead_end"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Today:
    """`filled` has the nodes whose parent here is not the one that they reported."""

    parents: Mapping[str, str]
    filled: Mapping[str, Flaw]
    interval_s: float
    lifetime_s: float
    unserved: Mapping[str, Unserved]


def mesh_today(
    network: Network,
    reported: Mapping[str, str],
    options: PlanOptions,
    interval_s: float | None = None,
) -> Today:
    """Every battery wakes at one interval, leaves too: by default the best for the deadline."""
    parents, filled = _mended(network, reported)
    trees = tuple(forest_trees(network, network.gateways, parents))
    if interval_s is None:
        interval_s = _best_interval_s(network, trees, options)
    intervals = {n.id: 0.0 if n.listens_for_free else interval_s for n in network.nodes.values()}
    phases = [Phase(intervals=intervals, trees=trees)]
    late = late_routes(network, phases, options.deadline_s, options.confidence)
    return Today(
        parents=parents,
        filled=filled,
        interval_s=interval_s,
        lifetime_s=lifetime_s(network, phases),
        unserved={
            node.id: "late" if node.id in late else "unreachable"
            for node in network.nodes.values()
            if node.id in late or not (node.gateway or node.id in parents)
        },
    )


def parent_changes(today: Today, phase: Phase) -> Iterator[tuple[str, str, str]]:
    """Each node that `phase` takes off its parent, with that parent and the new one."""
    planned: dict[str, list[str]] = {}
    for tree in phase.trees:
        for node in tree.members:
            planned.setdefault(node, []).append(tree.parents.get(node) or tree.paths[node][0])
    for node, parent in sorted(today.parents.items()):
        if node in planned and parent not in planned[node]:
            yield node, parent, planned[node][0]


def _best_interval_s(network: Network, trees: tuple[Tree, ...], options: PlanOptions) -> float:
    intervals = assign_intervals(network, trees, replace(options, intervals="uniform"))
    # With no battery among the relays, the deadline sets no limit. A mote must still wake.
    longest_s = min(network.radio.max_interval_s, options.deadline_s)
    return min(filter(None, intervals.values()), default=longest_s)


def _mended(
    network: Network, reported: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, Flaw]]:
    """The reported parents, with shortest routes in place of those that lead to no gateway."""
    motes = [node.id for node in network.nodes.values() if not node.gateway]
    linked = {n: reported[n] for n in motes if reported.get(n) in network.links[n]}
    flaws: dict[str, Flaw] = dict.fromkeys(_on_loops(linked), "loop")
    flaws |= {n: "no_link" if n in reported else "no_parent" for n in motes if n not in linked}
    parents = _shortest_keeping(network, {n: p for n, p in linked.items() if n not in flaws})
    if len(parents) < len(motes):
        # A node's only way out may be through one that calls it parent.
        parents = _shortest_keeping(network, parents)
    changed = [n for n in motes if n in parents and parents[n] != reported.get(n)]
    return parents, {node: flaws.get(node, "dead_end") for node in changed}


def _shortest_keeping(network: Network, kept: Mapping[str, str]) -> dict[str, str]:
    relays, roots = set(kept.values()), network.gateways
    pinned = network.with_nodes(
        replace(
            node, pinned_parent=kept.get(node.id), can_relay=node.can_relay or node.id in relays
        )
        for node in network.nodes.values()
    )
    return shortest_forest(pinned, roots)


def _on_loops(parents: Mapping[str, str]) -> Iterator[str]:
    passed: set[str] = set()
    for start in parents:
        node, path = start, []
        while node in parents and node not in passed:
            passed.add(node)
            path.append(node)
            node = parents[node]
        if node in path:
            yield from path[path.index(node) :]
