"""The problem that every interval method solves.

    minimise    the sum over relays of  wake_j / x + strobe_w_per_s * x
    subject to  shortest_s <= x <= longest_s,  and each route meets its deadline

x is a relay's interval, and both costs carry the prices of the batteries that pay them. Most routes
are in time whenever a longer or lossier one is, so only the others are kept.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import log

import numpy as np

from wakeplan.model.arrays import Flags, Floats, Ints
from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.model.power import link_rates_hz
from wakeplan.planning.intervals.hops import END, Hops, hops_of
from wakeplan.planning.intervals.routes import Routes, routes_from
from wakeplan.planning.options import PlanOptions

# A route that cannot be in time may take this many times as long as it would at the shortest
# intervals. Its alarms then still arrive, and its relays spend a tenth of what hurrying would cost.
LATE_ALLOWANCE = 10.0
# A battery whose price is 0 still gets whatever time the others leave.
_LEAST_PRICE_SHARE = 1e-12


@dataclass(frozen=True, slots=True)
class Problem:
    hops: Hops
    routes: Routes
    wake_j: Floats
    strobe_w_per_s: Floats
    longest_s: Floats
    tick_s: float
    confidence: float

    @property
    def shortest_s(self) -> Floats:
        return self.hops.shortest_s

    @property
    def trees_share_relays(self) -> bool:
        tree_of = np.zeros(len(self.wake_j), dtype=np.intp)
        tree_of[self.hops.receiver] = self.hops.tree
        shared = tree_of[self.hops.receiver] != self.hops.tree
        return bool(self.wake_j[self.hops.receiver[shared]].any())

    def power_w(self, intervals_s: Floats) -> float:
        return float(self.powers_w(intervals_s).sum())

    def powers_w(self, intervals_s: Floats) -> Floats:
        waking_w = self.wake_j / np.where(intervals_s > 0, intervals_s, 1.0)
        return waking_w + self.strobe_w_per_s * intervals_s

    def rounded_down(self, intervals_s: Floats | float) -> Floats:
        """Whole ticks, inside each relay's limits."""
        if self.tick_s:
            intervals_s = np.floor(intervals_s / self.tick_s + 1e-9) * self.tick_s
        return np.clip(intervals_s, self.shortest_s, self.longest_s)

    def without_waste(self) -> "Problem":
        """The same, with no interval allowed past where strobing costs more than sleep saves."""
        strobed = self.strobe_w_per_s > 0
        best_s = np.sqrt(self.wake_j / np.where(strobed, self.strobe_w_per_s, 1.0))
        below_s = self.rounded_down(np.where(strobed, best_s, self.longest_s))
        above_s = self.rounded_down(below_s + self.tick_s)
        cheaper_above = self.powers_w(above_s) < self.powers_w(below_s)
        return replace(self, longest_s=np.where(cheaper_above, above_s, below_s))

    def split_by_tree(self) -> tuple["Problem", Ints]:
        """The problem with a copy of each relay for each of its trees, and each copy's relay."""
        hops, count = self.hops, len(self.wake_j)
        keys, receiver = np.unique(hops.tree * count + hops.receiver, return_inverse=True)
        relay = keys % count
        split = replace(
            self,
            hops=replace(hops, receiver=receiver, shortest_s=hops.shortest_s[relay]),
            routes=replace(self.routes, relay=receiver[self.routes.hop]),
            wake_j=self.wake_j[relay],
            strobe_w_per_s=self.strobe_w_per_s[relay],
            longest_s=self.longest_s[relay],
        )
        return split, relay


def problem_of(
    network: Network, trees: Sequence[Tree], options: PlanOptions, prices: Mapping[str, float]
) -> Problem:
    hops, radio = hops_of(network, trees, options), network.radio
    routes = _binding_routes(hops, options.confidence)
    on_battery = hops.shortest_s > 0
    price = np.array([prices.get(relay, 1.0) for relay in hops.relays]) * on_battery
    price = np.maximum(price, _LEAST_PRICE_SHARE * (price.max() or 1.0)) * on_battery

    strobe_w_per_s = dict.fromkeys(hops.relays, 0.0)
    if radio.strobe_power_w:
        for (src, dst), rate_hz in link_rates_hz(network, trees).items():
            if not network.nodes[src].mains:
                strobe_w_per_s[dst] += prices.get(src, 1.0) * rate_hz * radio.strobe_power_w / 2

    # The deadlines stand in for a radio's limit, so that every interval is finite.
    last_s = max(routes.deadline_s.max(initial=0.0), hops.tree_deadline_s.max())
    longest_s = radio.round_down(min(radio.max_interval_s, last_s))
    return Problem(
        hops=hops,
        routes=routes,
        wake_j=price * np.array([network.nodes[relay].wake_cost_j for relay in hops.relays]),
        strobe_w_per_s=np.array(list(strobe_w_per_s.values())),
        longest_s=np.maximum(hops.shortest_s, longest_s) * on_battery,
        tick_s=radio.tick_s,
        confidence=options.confidence,
    )


def _binding_routes(hops: Hops, confidence: float) -> Routes:
    """The routes that may bind, with a late one given its allowance in place of its deadline."""
    deadline_s = hops.deadline_s.copy()
    # Where every hop succeeds at its first wake-up often enough, the delay is the plain sum.
    lossy = hops.route_sums(-np.log1p(-hops.miss)) > -log(confidence)
    if late := hops.late(confidence):
        least_s = hops.route_sums(hops.shortest_s[hops.receiver] + hops.hop_time_s)
        deadline_s[late] = np.maximum(hops.tree_deadline_s, LATE_ALLOWANCE * least_s)[late]
        lossy[late] = False

    inner = np.flatnonzero(hops.onward != END)
    onward = hops.onward[inner]
    implied = np.zeros(len(lossy), dtype=bool)
    implied[onward[(deadline_s[inner] <= deadline_s[onward]) & (lossy[inner] >= lossy[onward])]] = 1

    # The model rounds a long distribution, by little and toward late. That can reorder two close
    # siblings, but only at a deadline short of its horizon or at a confidence of nearly 1.
    delicate = lossy & ((deadline_s < hops.tree_deadline_s) | (confidence > 1 - 1e-6))
    hardest = _hardest_siblings(hops, deadline_s, lossy, implied)
    starts = np.flatnonzero((hardest | delicate) & ~implied & (deadline_s < np.inf))
    return routes_from(hops, starts, deadline_s[starts], lossy[starts])


def _hardest_siblings(hops: Hops, deadline_s: Floats, lossy: Flags, implied: Flags) -> Flags:
    """The hops for which no other to the same parent is as lossy, with as short a deadline."""
    count = len(lossy)
    family = np.where(hops.onward == END, count + hops.tree, hops.onward)
    # Most hops are not lossy and have their tree's deadline. One in each family stands for them
    # all, an implied one if there is any, which leaves few to be sorted.
    plain = ~lossy & (deadline_s == hops.tree_deadline_s)
    spokesman = np.full(count + hops.tree[-1] + 1, -1)
    for members in (np.flatnonzero(plain)[::-1], np.flatnonzero(plain & implied)[::-1]):
        spokesman[family[members]] = members
    rivals = np.flatnonzero(~plain | (spokesman[family] == np.arange(count)))
    loss_rank = np.unique(np.where(lossy[rivals], hops.miss[rivals], -1.0), return_inverse=True)[1]
    order = np.lexsort((~implied[rivals], -loss_rank, deadline_s[rivals], family[rivals]))
    worst_so_far = np.maximum.accumulate((family[rivals] * count + loss_rank)[order])
    hardest = np.zeros(count, dtype=bool)
    hardest[rivals[order]] = np.diff(worst_so_far, prepend=-1) > 0
    return hardest
