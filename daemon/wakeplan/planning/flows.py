"""Turns link flows into trees that take turns (Ergen and Varaiya, section 3.2).

Without cycles, any choice of one outgoing link for each node is a forest. A node keeps its link
until that has carried its part of the lifetime's packets, and then takes the next. So each forest
differs little from the one before, and there is at most one more than there are spare links.
"""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.forests import forest_trees, shortest_forest

# A smaller part of a node's traffic, or of the lifetime, is a solver's noise.
_NOISE = 1e-7

# For each sender, a number for each of its next hops.
_Outflows = dict[str, dict[str, float]]


def split_into_trees(
    network: Network, flows: Mapping[tuple[str, str], float]
) -> list[tuple[float, tuple[Tree, ...]]]:
    """Shares that sum to 1, each with a tree for every gateway, whose mean link rates are `flows`.

    `flows[sender, receiver]` may be in any unit, and ends at whichever gateway it meets first, as
    under `reach any`. Cycles are removed. A node that has no flow takes its shortest route.
    """
    outflows = _delivering(network, _without_cycles(network, flows))
    for node, parent in shortest_forest(network, network.gateways).items():
        outflows.setdefault(node, {parent: 1.0})
    turns = list(_turns(network, outflows))
    total = sum(share for share, _ in turns)
    return [
        (share / total, tuple(forest_trees(network, network.gateways, parents)))
        for share, parents in turns
    ]


def _without_cycles(network: Network, flows: Mapping[tuple[str, str], float]) -> _Outflows:
    outflows: _Outflows = {}
    for (src, dst), flow in flows.items():
        if flow > 0 and not network.nodes[src].gateway:
            outflows.setdefault(src, {})[dst] = float(flow)
    while True:
        try:
            TopologicalSorter(outflows).prepare()
        except CycleError as error:
            cycle = list(pairwise(reversed(error.args[1])))
            least = min(outflows[src][dst] for src, dst in cycle)
            for src, dst in cycle:
                outflows[src][dst] -= least
                if outflows[src][dst] <= least * _NOISE:
                    del outflows[src][dst]
        else:
            return outflows


def _delivering(network: Network, outflows: _Outflows) -> _Outflows:
    """The part of each node's traffic that each link takes, less noise and dead ends."""
    parts: _Outflows = {}
    for node in TopologicalSorter(outflows).static_order():
        onward = {
            dst: flow
            for dst, flow in outflows.get(node, {}).items()
            if dst in parts or network.nodes[dst].gateway
        }
        floor = _NOISE * sum(onward.values())
        if kept := {dst: flow for dst, flow in onward.items() if flow > floor}:
            total = sum(kept.values())
            parts[node] = {dst: flow / total for dst, flow in kept.items()}
    return parts


def _turns(network: Network, parts: _Outflows) -> Iterator[tuple[float, dict[str, str]]]:
    """Each forest in turn, with its share of the lifetime."""
    inward = [node for node in TopologicalSorter(parts).static_order() if node in parts][::-1]
    own_hz = {node.id: node.rate_hz for node in network.nodes.values()}
    # The quotas come from the parts, so they balance at each node even where the flows did not.
    mean_hz = dict(own_hz)
    for node in inward:
        for dst, part in parts[node].items():
            mean_hz[dst] += part * mean_hz[node]
    waiting = {node: sorted(parts[node], key=parts[node].__getitem__) for node in inward}
    parents = {node: waiting[node].pop() for node in inward}
    # A node's last link takes whatever is left, and needs no quota.
    quotas_hz = {n: parts[n][parents[n]] * mean_hz[n] for n in inward if waiting[n]}
    time_left = 1.0
    while time_left > _NOISE:
        loads_hz = dict(own_hz)
        for node in inward:
            loads_hz[parents[node]] += loads_hz[node]
        lasts = {node: hz / loads_hz[node] for node, hz in quotas_hz.items() if loads_hz[node]}
        share = min([time_left, *lasts.values()])
        if share > _NOISE:
            yield share, dict(parents)
        time_left -= share
        for node, lasting in lasts.items():
            quotas_hz[node] -= share * loads_hz[node]
            if lasting <= share + _NOISE:
                parents[node] = waiting[node].pop()
                quotas_hz[node] = parts[node][parents[node]] * mean_hz[node]
                if not waiting[node]:
                    del quotas_hz[node]
