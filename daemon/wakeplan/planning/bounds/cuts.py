"""What the deadline asks of the relays' wake-ups, whichever routes a plan takes.

A cut gives each node a time, such that the sum of time x wake-ups a second is at least 1 in every
valid phase. That is linear, so it also holds for the mean over the phases.

A node's neighbours form one cut, since one of them is its parent. For a whole route, give each node
a level: 0 at the sender, 1 at the gateway. The hops that reach a new highest level rise by steps d
that add up to 1. A route is late if any one hop takes its k wake-ups and the rest take one each,
and the mean of those cases, weighted by d, gives

    sum of (1 + d (k - 1)) x interval <= deadline - hop times.

By the inequality of Cauchy and Schwarz, the sum of d^2 / (1 + d (k - 1)) / interval is then at
least 1 / (deadline - hop times). Charging each node for the steepest arc into it makes that hold
for all routes at once. Any levels give a true cut, so the descent that finds good ones can stop
anywhere.
"""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from wakeplan.model.arrays import Flags, Floats, Ints
from wakeplan.planning.bounds.graph import Batteries, RouteGraph

_NEIGHBOUR_CUTS = 24
_ROUTE_CUTS = 4
_DESCENT_STEPS = 120
_STEP_SIZES = np.geomspace(0.06, 0.002, _DESCENT_STEPS)
# In the descent a node that listens for free counts as this many of the best battery.
_FREE_WEIGHT = 20.0
_TINY = 1e-30


def wake_cuts(graphs: Sequence[RouteGraph], batteries: Batteries) -> list[Floats]:
    """The cuts that seem to strain the batteries most."""
    cuts = [cut for graph in graphs for cut in _neighbour_cuts(graph, batteries)]
    for graph in graphs:
        strain_hz = max([batteries.idle_strain_hz, *(cut_strain_hz(c, batteries) for c in cuts)])
        count = max(1, _ROUTE_CUTS // len(graphs))
        cuts += _route_cuts(graph, batteries, strain_hz, count)
    return cuts


def cut_strain_hz(cut: Floats, batteries: Batteries) -> float:
    """The strain that this cut proves on its own."""
    supply = float(cut @ batteries.per_wake(batteries.energy_j))
    return (1 + float(cut @ batteries.per_wake(batteries.leaf_power_w))) / supply if supply else 0.0


def _neighbour_cuts(graph: RouteGraph, batteries: Batteries) -> Iterator[Floats]:
    senders, receivers, size = graph.senders, graph.receivers, len(graph.deadline_s)
    room_s = graph.deadline_s[senders] - graph.hops[receivers] * graph.hop_time_s
    longest_s = np.minimum(room_s / graph.waits - graph.hop_time_s, graph.longest_interval_s)
    usable = longest_s >= 1 / batteries.most_wakes_hz[receivers]
    costless = usable & ((batteries.wake_j[receivers] == 0) | (longest_s == inf))
    longest_s[~usable | costless] = 0.0

    def summed(amounts: Floats) -> Floats:
        each = longest_s * batteries.per_wake(amounts)[receivers]
        return np.bincount(senders, each, size).astype(float)

    supply = summed(batteries.energy_j)
    supply[senders[costless]] = 0.0
    bound = np.flatnonzero(supply)
    strains_hz = (1 + summed(batteries.leaf_power_w)[bound]) / supply[bound]
    for node in bound[np.argsort(-strains_hz, kind="stable")[:_NEIGHBOUR_CUTS]]:
        cut = np.zeros(size)
        cut[receivers[senders == node]] = longest_s[senders == node]
        yield cut


def _route_cuts(
    graph: RouteGraph, batteries: Batteries, strain_hz: float, count: int
) -> Iterator[Floats]:
    """Cuts for the senders that seem hardest to serve, no two of them neighbours."""
    senders, receivers = graph.senders, graph.receivers
    free = batteries.wake_j == 0
    if free[receivers].all():
        return
    wakes_hz = _affordable_hz(batteries, strain_hz)
    around_hz = np.bincount(senders, wakes_hz[receivers] / graph.waits, len(free))
    lengths = np.sqrt(graph.waits) / (around_hz[senders] + _TINY)
    distances = graph.distances(np.where(free[receivers], 0.0, lengths))
    owing = (graph.deadline_s < inf) & (distances < inf)
    hardness = np.divide(distances, graph.deadline_s, np.zeros(len(free)), where=owing)
    for _ in range(count):
        sender = int(hardness.argmax())
        if not hardness[sender]:
            return
        hardness[sender] = hardness[receivers[senders == sender]] = 0.0
        room_s = graph.deadline_s[sender] - graph.hops[sender] * graph.hop_time_s
        levels = 1 - np.minimum(1, distances / distances[sender])
        movable = distances > 0
        movable[sender] = False
        weights = np.where(free, _FREE_WEIGHT, wakes_hz / (wakes_hz.max() + _TINY))
        levels = _descended(graph, levels, np.flatnonzero(movable), weights)
        cut = room_s * _steepest(graph, _flat_into(graph, levels, free))
        yield cut
        strain_hz = max(strain_hz, cut_strain_hz(cut, batteries))
        wakes_hz = _affordable_hz(batteries, strain_hz)


def _affordable_hz(batteries: Batteries, strain_hz: float) -> Floats:
    """How often each battery could wake at a little over this strain. It only steers."""
    wakes = batteries.per_wake(batteries.energy_j)
    if not strain_hz:
        return wakes
    spare_hz = 1.2 * strain_hz * wakes - batteries.per_wake(batteries.leaf_power_w)
    return np.minimum(spare_hz, batteries.most_wakes_hz)


def _steepest(graph: RouteGraph, levels: Floats) -> Floats:
    rises = np.maximum(0, levels[graph.receivers] - levels[graph.senders])
    steepest = np.zeros(len(levels))
    np.maximum.at(steepest, graph.receivers, rises**2 / (1 + rises * (graph.waits - 1)))
    return steepest


def _flat_into(graph: RouteGraph, levels: Floats, free: Flags) -> Floats:
    """`levels`, lowered until no arc rises into a node that can listen all the time for nothing."""
    into_free = free[graph.receivers]
    senders, receivers = graph.senders[into_free], graph.receivers[into_free]
    levels = levels.copy()
    while (levels[receivers] > levels[senders]).any():
        np.minimum.at(levels, receivers, levels[senders])
    return levels


def _descended(graph: RouteGraph, levels: Floats, movable: Ints, weights: Floats) -> Floats:
    """The best levels seen while Adam (Kingma and Ba) lowers the weighted sum of `_steepest`."""
    size, levels = len(levels), levels.copy()
    best, least = levels.copy(), inf
    momentum, spread = np.zeros(len(movable)), np.zeros(len(movable))
    for step, step_size in enumerate(_STEP_SIZES, 1):
        all_rises = levels[graph.receivers] - levels[graph.senders]
        rising = np.flatnonzero(all_rises > 0)
        rises, receivers = all_rises[rising], graph.receivers[rising]
        stretch = 1 + rises * (graph.waits[rising] - 1)
        charges = rises * rises / stretch
        steepest = np.zeros(size)
        np.maximum.at(steepest, receivers, charges)
        if (total := float(weights @ steepest)) < least:
            best, least = levels.copy(), total
        # Arcs that are nearly the steepest share the gradient, or the descent would zigzag.
        near = np.square(np.square(np.square(charges / (steepest[receivers] + _TINY))))
        pull = weights / (np.bincount(receivers, near, size) + _TINY)
        slopes = near * pull[receivers] * rises * (1 + stretch) / (stretch * stretch)
        gradient = np.bincount(receivers, slopes, size)
        gradient = (gradient - np.bincount(graph.senders[rising], slopes, size))[movable]
        momentum += 0.2 * (gradient - momentum)
        spread += max(0.05, 1 / step) * (gradient * gradient - spread)
        moved = levels[movable] - step_size * momentum / (np.sqrt(spread) + _TINY)
        levels[movable] = moved.clip(0, 1)
    return best
