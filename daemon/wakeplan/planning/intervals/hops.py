"""The routes of a set of trees as flat arrays, with an entry for each hop."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from wakeplan.model.delay import Delay, Floats
from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.options import PlanOptions

Ints = NDArray[np.intp]

# The hop after one that ends at the gateway.
END = -1
# Stands in where the radio has no shortest interval, since no battery can listen all the time.
_LEAST_INTERVAL_S = 1e-9
_FEW_OUTCOMES = 64


def shortest_interval_s(network: Network, node: str) -> float:
    if network.nodes[node].listens_for_free:
        return 0.0
    return max(network.interval_limits(node)[0], _LEAST_INTERVAL_S)


def compacted(delay: Delay) -> Delay:
    """`delay` with equal outcomes joined. Where relays share an interval, few are left."""
    starts = np.flatnonzero(np.diff(delay.times_s, prepend=-1.0) > 1e-12)
    if len(starts) == len(delay.times_s):
        return delay
    return Delay(delay.times_s[starts], np.add.reduceat(delay.chances, starts), delay.horizon_s)


@dataclass(frozen=True, slots=True)
class Hops:
    """Each hop stands after `onward[hop]`, the next one on the way to its gateway.

    `receiver` indexes `relays` and `shortest_s`. `deadline_s` is that of the route which starts
    with the hop, and infinite if none does.
    """

    senders: list[str]
    relays: list[str]
    shortest_s: Floats
    receiver: Ints
    onward: Ints
    tree: Ints
    miss: Floats
    deadline_s: Floats
    tree_deadline_s: Floats
    hop_time_s: float

    def route_sums(self, values: Floats) -> Floats:
        """For each hop, the sum of `values` from it to the gateway, by pointer doubling."""
        sums, onward = np.append(values, 0.0), np.append(self.onward, END)
        while onward.max() != END:
            sums, onward = sums + sums[onward], onward[onward]
        return sums[:-1]

    def extend(
        self,
        delays: dict[int, Delay],
        hop: int,
        intervals_s: Floats,
        horizon: float = 1.0,
        negligible: float = 0.0,
    ) -> Delay:
        """The delay from `hop` on, followed to `horizon` times the deadline of its tree.

        `delays` holds those that are known, and gains those that are worked out on the way.
        Outcomes rarer than `negligible` are dropped, which is quicker and errs toward late.
        """
        missing = []
        while hop != END and hop not in delays:
            missing.append(hop)
            hop = self.onward.item(hop)
        if hop == END:
            delay = Delay.zero(horizon * self.tree_deadline_s.item(missing[0]))
        else:
            delay = delays[hop]
        for hop in reversed(missing):
            wait_s = intervals_s.item(self.receiver.item(hop)) + self.hop_time_s
            delay = delay.plus_hop(wait_s, self.miss.item(hop))
            if negligible and len(delay.chances) > _FEW_OUTCOMES:
                kept = delay.chances > negligible
                delay = Delay(delay.times_s[kept], delay.chances[kept], delay.horizon_s)
            delays[hop] = delay
        return delay

    def missing_deadline(
        self, starts: Iterable[int], intervals_s: Floats, confidence: float
    ) -> Iterator[int]:
        """Those of `starts` whose routes are late at these intervals."""
        delays: dict[int, Delay] = {}
        for hop in starts:
            if not self.extend(delays, hop, intervals_s).meets(self.deadline_s[hop], confidence):
                yield hop

    def late(self, confidence: float) -> list[int]:
        """The first hops of the routes that are late even at the shortest intervals."""
        waits_s = self.shortest_s[self.receiver] + self.hop_time_s
        hopeless = self.route_sums(waits_s) > self.deadline_s * (1 + 1e-6)
        doubtful = ~hopeless & (self._delay_limits_s(waits_s, confidence) > self.deadline_s)
        found = self.missing_deadline(
            np.flatnonzero(doubtful).tolist(), self.shortest_s, confidence
        )
        return [*np.flatnonzero(hopeless).tolist(), *found]

    def _delay_limits_s(self, waits_s: Floats, confidence: float) -> Floats:
        """Upper limits that spare most routes a convolution, by Cantelli's inequality."""
        means_s = waits_s / (1 - self.miss)
        variances = self.route_sums(means_s**2 * self.miss)
        return self.route_sums(means_s) + np.sqrt(variances / max(1 - confidence, 1e-18))


def hops_of(network: Network, trees: Sequence[Tree], options: PlanOptions) -> Hops:
    senders: list[str] = []
    receivers: list[str] = []
    onward: list[int] = []
    passing: list[int] = []
    sizes = []
    for tree in trees:
        first = len(senders)
        outward = tree.outward()
        parents = [tree.parents[node] for node in outward]
        hop_of = dict(zip(outward, range(first, first + len(outward)), strict=True))
        senders += outward
        receivers += parents
        onward += [hop_of.get(parent, END) for parent in parents]
        # Paths that end alike share those hops.
        shared: dict[tuple[str, int], int] = {}
        starts = set()
        for node, path in tree.paths.items():
            hop, route = END, (node, *path)
            for index in reversed(range(len(path))):
                if (route[index], hop) not in shared:
                    shared[route[index], hop] = len(senders)
                    senders.append(route[index])
                    receivers.append(path[index])
                    onward.append(hop)
                hop = shared[route[index], hop]
            starts.add(hop)
        passing += set(shared.values()) - starts
        sizes.append(len(senders) - first)

    links, radio = network.links, network.radio
    relays = {node: index for index, node in enumerate(dict.fromkeys(receivers))}
    success = np.array([links[src][dst] for src, dst in zip(senders, receivers, strict=True)])
    # Python's power, as in the model: numpy's may differ from it in the last bit.
    miss = np.zeros(len(senders))
    miss[success < 1] = [(1.0 - p) ** radio.tries for p in success[success < 1].tolist()]
    tree_of = np.repeat(np.arange(len(trees)), sizes)
    tree_deadline_s = np.array(
        [network.deadline_for(tree.gateway, tree.gateway, options.deadline_s) for tree in trees]
    )[tree_of].astype(float)
    # A gateway's own alarms have arrived already, which NaN marks until the next lines.
    own_s = {key: np.nan if n.gateway else n.deadline_s or inf for key, n in network.nodes.items()}
    deadline_s = np.minimum(tree_deadline_s, np.array([own_s[node] for node in senders]))
    deadline_s[np.isnan(deadline_s)] = inf
    deadline_s[passing] = inf
    return Hops(
        senders=senders,
        relays=list(relays),
        shortest_s=np.array([shortest_interval_s(network, node) for node in relays]),
        receiver=np.array([relays[node] for node in receivers], dtype=np.intp),
        onward=np.array(onward, dtype=np.intp),
        tree=tree_of,
        miss=miss,
        deadline_s=deadline_s,
        tree_deadline_s=tree_deadline_s,
        hop_time_s=radio.hop_time_s,
    )
