"""The rotation of Cohen and Kapchits: trees are rebuilt as relays reach a battery threshold.

A level is a share of the energy that a node has when planning starts. A retired node stays a leaf,
so there are no more rebuilds than nodes.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import inf

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.power import phase_powers_w
from wakeplan.planning.intervals.hops import hops_of
from wakeplan.planning.options import PlanOptions

Routing = Callable[[Network, PlanOptions], tuple[Tree, ...]]
Waking = Callable[[Network, tuple[Tree, ...]], dict[str, float]]

# Relays that reach the threshold together but for rounding retire together.
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class Stint:
    """One set of trees, from `start_s` until a relay retires or a battery ends at `end_s`.

    Were the trees kept, the first battery would end at `empty_s`. `retired` is the share of all
    nodes that had retired before.
    """

    phase: Phase
    start_s: float
    end_s: float
    empty_s: float
    retired: float


def stints(
    network: Network,
    options: PlanOptions,
    routing: Routing,
    waking: Waking,
    threshold: float,
    relay_level: float,
) -> Iterator[Stint]:
    """Each set of trees in turn, until a battery ends or no trees serve all that the first did.

    A rebuild leaves out the relays that are not above `relay_level`, which is at least `threshold`.
    """
    full_j = {node.id: node.energy_j for node in network.nodes.values() if not node.mains}
    left_j, now_s, retired = dict(full_j), 0.0, set[str]()
    trees = routing(network, options)
    routed, served = _routed_and_served(network, trees, options)
    while True:
        phase = Phase(intervals=waking(network, trees), trees=trees)
        powers_w = {n: watts for n, watts in phase_powers_w(network, phase).items() if watts > 0}
        # A battery that is empty from the start must not keep the others from taking turns.
        to_empty_s = min((left_j[n] / w for n, w in powers_w.items() if full_j[n]), default=inf)
        relays = {node for tree in trees for node in tree.receivers if node != tree.gateway}
        to_retire_s = min(
            ((left_j[n] - threshold * full_j[n]) / powers_w[n] for n in relays & powers_w.keys()),
            default=inf,
        )
        end_s = now_s + min(to_retire_s, to_empty_s)
        yield Stint(phase, now_s, end_s, now_s + to_empty_s, len(retired) / len(network.nodes))
        if to_empty_s <= to_retire_s:
            return
        now_s = end_s
        for node, power_w in powers_w.items():
            left_j[node] = max(0.0, left_j[node] - power_w * to_retire_s)
        retired = {n for n in full_j if left_j[n] <= (relay_level + _ROUNDING) * full_j[n]}
        drained = network.with_nodes(
            replace(node, energy_j=left_j[key], can_relay=node.can_relay and key not in retired)
            for key, node in network.nodes.items()
            if key in left_j
        )
        trees = routing(drained, options)
        now_routed, now_served = _routed_and_served(network, trees, options)
        if not (routed <= now_routed and served <= now_served):
            return


def longest_schedule(turns: Iterable[Stint]) -> tuple[Phase, ...]:
    """A phase for each stint, up to the one that lasts longest if it is kept until a battery ends.

    That is mostly the last. But the last trees that can be built may be so deep that they end a
    battery sooner than their forerunners would.
    """
    timed = list(turns)
    # Of stints that end alike, the earliest needs fewest rollouts, but must get its turn.
    last = max(timed, key=lambda stint: (stint.end_s > stint.start_s, stint.empty_s))
    if last.empty_s == inf:
        return (last.phase,)
    times_s = [(s.phase, s.end_s - s.start_s) for s in timed if s.start_s < last.start_s]
    times_s.append((last.phase, last.empty_s - last.start_s))
    return tuple(replace(phase, share=time_s / last.empty_s) for phase, time_s in times_s if time_s)


def _routed_and_served(
    network: Network, trees: tuple[Tree, ...], options: PlanOptions
) -> tuple[set[tuple[str, int]], set[tuple[str, int]]]:
    """The motes that have a route and those whose route can be in time, each with its forest."""
    if not any(tree.parents for tree in trees):
        return set(), set()
    hops = hops_of(network, trees, options)
    forests = hops.tree.tolist() if options.reach == "all" else [0] * len(hops.senders)
    routes = list(zip(hops.senders, forests, strict=True))
    routed = {route for route in routes if not network.nodes[route[0]].gateway}
    return routed, routed - {routes[hop] for hop in hops.late(options.confidence)}
