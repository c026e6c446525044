"""What one round costs, in a phase that runs in rounds (Wen, Lin and Kuo).

Every node pays `round_cost_j`. An awake source also senses and sends. An awake relay receives and
sends once, however many children it has; under slots it receives once for each child.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from wakeplan.model.network import Network, Node
from wakeplan.model.plan import Phase, Tree


def in_rounds(phases: Iterable[Phase]) -> bool:
    return any(phase.runs_in_rounds for phase in phases)


def total_rounds(phases: Iterable[Phase]) -> int:
    return sum(phase.rounds or 0 for phase in phases)


def source_nodes(network: Network) -> list[Node]:
    """The motes that cover some event, or all motes if none does."""
    motes = [node for node in network.nodes.values() if not node.gateway]
    return [mote for mote in motes if mote.covers] or motes


def round_rate_hz(network: Network) -> float:
    """Rounds a second: the rate of the fastest source."""
    return max((source.rate_hz for source in source_nodes(network)), default=0.0)


def busy_hops(tree: Tree, senders: Iterable[str]) -> list[tuple[str, str]]:
    """The links of `tree` that carry some sender's packet."""
    hops: dict[tuple[str, str], None] = {}
    for node in senders:
        if node in tree.paths:
            hops.update(dict.fromkeys(pairwise((node, *tree.paths[node]))))
        while node in tree.parents and (node, tree.parents[node]) not in hops:
            hops[node, tree.parents[node]] = None
            node = tree.parents[node]
    return list(hops)


def round_costs_j(network: Network, phase: Phase) -> dict[str, float]:
    """What one round of `phase` costs each node, mains nodes included."""
    nodes, senders = network.nodes, phase.senders
    costs_j = {node.id: node.round_cost_j for node in nodes.values()}
    for source in set(senders):
        costs_j[source] += nodes[source].sense_cost_j
    for tree in phase.trees:
        hops = busy_hops(tree, senders)
        for src, dst in hops:
            costs_j[src] += nodes[src].tx_cost_j / network.links[src][dst]
            costs_j[src] += network.radio.strobe_power_w * phase.intervals[dst] / 2
        for dst, children in Counter(dst for _, dst in hops).items():
            costs_j[dst] += nodes[dst].rx_cost_j * (1 if phase.slots is None else children)
    return costs_j


def coverable_events(network: Network) -> set[str]:
    """The events that some node with a route to a gateway can sense."""
    reachable = network.within_reach()
    return {event for node in reachable for event in network.nodes[node].covers}
