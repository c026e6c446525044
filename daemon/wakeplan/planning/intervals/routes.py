"""Routes as the rows of a sparse matrix whose columns are the relays."""

from dataclasses import dataclass

import numpy as np

from wakeplan.model.arrays import Flags, Floats, Ints
from wakeplan.planning.intervals.hops import END, Hops


@dataclass(frozen=True, slots=True)
class Routes:
    """`route`, `hop` and `relay` have an entry for each hop of each route, from its sender on.

    The other arrays have one for each route; `first` is where its entries start. A route that is
    not `lossy` is in time if the sum of its waits is.
    """

    route: Ints
    hop: Ints
    relay: Ints
    first: Ints
    deadline_s: Floats
    lossy: Flags

    @property
    def lengths(self) -> Ints:
        return np.diff(self.first, append=len(self.hop))

    @property
    def lossy_starts(self) -> list[int]:
        """The first hop of each lossy route."""
        starts: list[int] = self.hop[self.first[self.lossy]].tolist()
        return starts

    def sums(self, entries: Floats) -> Floats:
        return np.add.reduceat(entries, self.first)

    def least_by_relay(self, values: Floats, count: int) -> Floats:
        """For each of `count` relays, the least of the values of the routes through it."""
        least = np.full(count, np.inf)
        np.minimum.at(least, self.relay, values[self.route])
        return least


def routes_from(hops: Hops, starts: Ints, deadline_s: Floats, lossy: Flags) -> Routes:
    steps = []
    walking, current = np.arange(len(starts)), starts
    lengths = np.zeros(len(starts), dtype=np.intp)
    while len(current):
        steps.append((walking, current))
        lengths[walking] = len(steps)
        current = hops.onward[current]
        walking, current = walking[current != END], current[current != END]
    first = np.cumsum(lengths) - lengths
    hop = np.empty(lengths.sum(), dtype=np.intp)
    for step, (walking, current) in enumerate(steps):
        hop[first[walking] + step] = current
    route = np.repeat(np.arange(len(starts)), lengths)
    return Routes(route, hop, hops.receiver[hop], first, deadline_s, lossy)
