"""Gives quicker routes to the nodes that their trees leave late.

Routes are judged with every relay at its shortest interval: a node that is late then is late under
any intervals. They are searched in the order of the delay that they meet with the confidence.
That delay does not add up along a route, so a relay's quickest route need not be the best for its
children. Where nodes stay late, a second search also keeps routes that are quicker on average.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from wakeplan.model.delay import Delay, miss_probability, plus_link, route_delay
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.timeliness import phase_delays
from wakeplan.planning.forests import Roots, forest_trees, joined_parents, root_groups, senders_to
from wakeplan.planning.intervals.hops import late_nodes, shortest_interval_s
from wakeplan.planning.options import PlanOptions

# A further route to a node is kept if its mean delay is under this share of the others'.
_MEAN_GAIN = 0.98
# Trying a route means judging the whole forest again, so the tries are limited to this many nodes.
_NODES_TO_JUDGE = 20_000


class _Route(NamedTuple):
    node: str
    rest: "_Route | None"
    gateway: str
    mean_s: float

    def parents(self) -> dict[str, str]:
        route, parents = self, {}
        while route.rest is not None:
            parents[route.node] = route.rest.node
            route = route.rest
        return parents


def repair_late(network: Network, trees: Sequence[Tree], options: PlanOptions) -> tuple[Tree, ...]:
    """These trees of `parents`, with each late node moved to the quickest route there is.

    Other nodes move only where that needs them to, and no more nodes are late than before.
    """
    repaired: list[Tree] = []
    for roots in root_groups(network, options.reach):
        parents = _repaired_forest(network, roots, joined_parents(trees, roots), options)
        repaired += forest_trees(network, roots, parents)
    return tuple(repaired)


def least_delays_s(
    network: Network, phase: Phase, tree: Tree, confidence: float
) -> dict[str, float]:
    """The shortest deadline that each member of `tree` could meet on its route there."""
    shortest_s = {node: shortest_interval_s(network, node) for node in phase.intervals}
    if phase.slots is not None:
        slotted = phase_delays(network, replace(phase, intervals=shortest_s), tree, inf)
        return {node: delay.quantile_s(confidence) for node, delay in slotted}
    delays = {node: route_delay(network, node, tree.paths[node], shortest_s) for node in tree.paths}
    delays[tree.gateway] = Delay.zero()
    for node in tree.outward():
        parent = tree.parents[node]
        delay = plus_link(delays[parent], network, node, parent, shortest_s[parent])
        delays[node] = _compacted(delay)
    return {node: delays[node].quantile_s(confidence) for node in tree.members}


def _repaired_forest(
    network: Network, roots: Roots, parents: dict[str, str], options: PlanOptions
) -> dict[str, str]:
    def late_in(forest: Mapping[str, str]) -> set[str]:
        return late_nodes(network, forest_trees(network, roots, forest), options)

    late = late_in(parents)
    if not late:
        return parents
    quickest = {
        route.node: route.rest.node
        for route, _ in _routes(network, roots, options, several=False)
        if route.rest
    }
    grafted, still_late = dict(parents), late
    moved: set[str] = set()
    while not still_late <= moved:
        for node in still_late:
            while node in quickest and node not in moved:
                moved.add(node)
                grafted[node] = quickest[node]
                node = quickest[node]
        moved |= still_late
        still_late = late_in(grafted)
    if len(still_late) <= len(late):
        parents, late = grafted, still_late

    tries_left = max(3, _NODES_TO_JUDGE // len(parents))
    for route, served in _routes(network, roots, options, several=True):
        if not (late and tries_left):
            break
        if served and route.node in late:
            tries_left -= 1
            trial = parents | route.parents()
            if len(still_late := late_in(trial)) < len(late):
                parents, late = trial, still_late
    return parents


def _routes(
    network: Network, roots: Roots, options: PlanOptions, *, several: bool
) -> Iterator[tuple[_Route, bool]]:
    """Routes, and whether each serves its node, those with most of their deadline to spare first.

    With `several`, a node may get more than one, and routes end where they pass the deadline.
    """
    radio, confidence = network.radio, options.confidence
    deadlines_s = {root: network.deadline_for(root, root, options.deadline_s) for root in roots}
    means_s: dict[tuple[str, str], float] = {}
    order = count()

    def outdone(node: str, gateway: str, mean_s: float) -> bool:
        if several:
            return mean_s >= _MEAN_GAIN * means_s.get((node, gateway), inf)
        return node in reached

    reached: set[str] = set()
    # An entry first waits under a lower limit on its delay, and with its parent's distribution.
    # Most are outdone by then, and are never convolved.
    queue = [
        (
            -deadline_s,
            0.0,
            next(order),
            True,
            _Route(root, None, root, 0.0),
            Delay.zero(deadline_s if several else inf),
        )
        for root, deadline_s in deadlines_s.items()
    ]
    queue.sort()
    while queue:
        overrun_s, _, _, exact, route, delay = heappop(queue)
        node, rest, gateway, mean_s = route
        if outdone(node, gateway, mean_s):
            continue
        if rest is not None and not exact:
            interval_s = shortest_interval_s(network, rest.node)
            delay = _compacted(plus_link(delay, network, node, rest.node, interval_s))
            overrun_s = delay.quantile_s(confidence) - deadlines_s[gateway]
            if overrun_s < inf or not several:
                heappush(queue, (round(overrun_s, 12), mean_s, next(order), True, route, delay))
            continue
        reached.add(node)
        means_s[node, gateway] = mean_s
        own_deadline_s = network.deadline_for(node, gateway, options.deadline_s)
        yield route, delay.meets(own_deadline_s, confidence)
        wait_s = shortest_interval_s(network, node) + radio.hop_time_s
        least_s = round(overrun_s + wait_s, 12)
        for child, success in senders_to(network, node, roots):
            child_mean_s = mean_s + wait_s / (1 - miss_probability(success, radio.tries))
            if not outdone(child, gateway, child_mean_s):
                onward = _Route(child, route, gateway, child_mean_s)
                heappush(queue, (least_s, child_mean_s, next(order), False, onward, delay))


def _compacted(delay: Delay) -> Delay:
    """`delay` with equal outcomes joined. Relays mostly share their shortest interval."""
    starts = np.flatnonzero(np.diff(delay.times_s, prepend=-1.0) > 1e-12)
    if len(starts) == len(delay.times_s):
        return delay
    return Delay(delay.times_s[starts], np.add.reduceat(delay.chances, starts), delay.horizon_s)
