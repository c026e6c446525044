"""How long a packet takes, as a distribution.

A try on a link succeeds with probability p, so a sender misses one of its parent's wake-ups with
probability m = (1 - p)^tries. The number N of wake-ups that it waits for is geometric, and the hop
takes N x (interval + hop time). A route's delay is the sum over its hops, taken as independent.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, inf, log

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.network import Network
from wakeplan.model.plan import Tree

# Outcomes rarer than this count as late.
_NEGLIGIBLE = 1e-13
# Past these counts, outcomes that lie close together all count as the slowest of them. So the
# result is exact on ordinary routes, and errs toward late on long and very lossy ones.
_MAX_OUTCOMES = 4096
_MAX_HOP_OUTCOMES = 256
# Forgives the rounding of sums, so that a route which is exactly tight passes.
_TOLERANCE = 1e-9


def miss_probability(success: float, tries: int) -> float:
    """The chance that all the tries at one wake-up fail."""
    return (1.0 - success) ** tries


@dataclass(frozen=True, slots=True)
class Delay:
    """The delays that can occur up to `horizon_s`, in rising order, and the chance of each."""

    times_s: Floats
    chances: Floats
    horizon_s: float

    @classmethod
    def zero(cls, horizon_s: float = inf) -> "Delay":
        return cls(np.zeros(1), np.ones(1), horizon_s * (1 + _TOLERANCE))

    def plus_hop(self, wait_s: float, miss: float) -> "Delay":
        """This delay and one more hop, on which each wake-up waited for costs `wait_s`."""
        if wait_s == 0 or not len(self.times_s):
            return self
        if miss < _NEGLIGIBLE:
            return Delay(self.times_s + wait_s, self.chances, self.horizon_s)
        room_s = self.horizon_s - self.times_s.item(0)
        most = 0 if miss >= 1 else min(ceil(log(_NEGLIGIBLE) / log(miss)), room_s / wait_s)
        waits, hop_chances = _hop_outcomes(miss, int(max(0, most)))
        times_s = (waits * wait_s + self.times_s).ravel()
        chances = (hop_chances * self.chances).ravel()
        kept = ((times_s <= self.horizon_s) & (chances >= _NEGLIGIBLE)).nonzero()[0]
        order = kept[times_s[kept].argsort(kind="stable")]
        return Delay(*_coarsened(times_s[order], chances[order]), self.horizon_s)

    def chance_within(self, deadline_s: float) -> float:
        count = self.times_s.searchsorted(deadline_s * (1 + _TOLERANCE), side="right")
        return min(1.0, float(self.chances[:count].sum()))

    def meets(self, deadline_s: float, confidence: float) -> bool:
        return self.quantile_s(confidence) <= deadline_s * (1 + _TOLERANCE)

    def quantile_s(self, confidence: float) -> float:
        """The least delay that is met with this confidence; infinite if past the horizon."""
        index = self.chances.cumsum().searchsorted(confidence - _TOLERANCE)
        return float(self.times_s[index]) if index < len(self.times_s) else inf


@lru_cache(maxsize=1024)
def _hop_outcomes(miss: float, most: int) -> tuple[Floats, Floats]:
    """The numbers of wake-ups that a hop can take, up to `most`, and their chances, as columns."""
    if most <= _MAX_HOP_OUTCOMES:
        waits = np.arange(most + 1, dtype=np.float64)
    else:
        waits = np.append(0, np.unique(np.geomspace(1, most, _MAX_HOP_OUTCOMES).round()))
    still_waiting = miss**waits
    return waits[1:, None], (still_waiting[:-1] - still_waiting[1:])[:, None]


def _coarsened(times_s: Floats, chances: Floats) -> tuple[Floats, Floats]:
    if len(times_s) <= _MAX_OUTCOMES:
        return times_s, chances
    width_s = (times_s[-1] - times_s[0]) / _MAX_OUTCOMES or 1.0
    bins = np.ceil((times_s - times_s[0]) / width_s)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    return np.maximum.reduceat(times_s, starts), np.add.reduceat(chances, starts)


def plus_link(delay: Delay, network: Network, src: str, dst: str, interval_s: float) -> Delay:
    """`delay` and the hop from `src` to `dst`, which wakes every `interval_s`."""
    radio = network.radio
    miss = miss_probability(network.links[src][dst], radio.tries)
    return delay.plus_hop(interval_s + radio.hop_time_s, miss)


def route_delay(
    network: Network,
    node: str,
    route: Iterable[str],
    intervals: Mapping[str, float],
    horizon_s: float = inf,
) -> Delay:
    """The delay from `node` along `route`, the hops after it."""
    hops = [node, *route]
    delay = Delay.zero(horizon_s)
    # From the gateway outward, as in a tree, so that both give the same result to the last bit.
    for index in range(len(hops) - 1, 0, -1):
        delay = plus_link(delay, network, hops[index - 1], hops[index], intervals[hops[index]])
    return delay


def tree_delays(
    network: Network, tree: Tree, intervals: Mapping[str, float], horizon_s: float = inf
) -> Iterator[tuple[str, Delay]]:
    """Each member of `tree` with its delay. A short horizon saves work on lossy links."""
    relays = set(tree.parents.values())
    upstream = {tree.gateway: Delay.zero(horizon_s)}
    for node in tree.outward():
        parent = tree.parents[node]
        delay = plus_link(upstream[parent], network, node, parent, intervals[parent])
        if node in relays:
            upstream[node] = delay
        yield node, delay
    for node, path in tree.paths.items():
        yield node, route_delay(network, node, path, intervals, horizon_s)
