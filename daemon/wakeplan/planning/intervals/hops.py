"""The routes of a set of trees as flat arrays, with an entry for each hop."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise, repeat
from math import inf

import numpy as np

from wakeplan.errors import WakeplanError, quoted
from wakeplan.model.arrays import Floats, Ints
from wakeplan.model.delay import Delay, miss_probability
from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.options import PlanOptions

# The hop after one that ends at the gateway.
END = -1
_NOWHERE = -2
# Stands in where the radio has no shortest interval, since no battery can listen all the time.
_LEAST_INTERVAL_S = 1e-9
_FEW_OUTCOMES = 64


def shortest_interval_s(network: Network, node: str) -> float:
    if network.nodes[node].listens_for_free:
        return 0.0
    return max(network.interval_limits(node)[0], _LEAST_INTERVAL_S)


@dataclass(frozen=True, slots=True)
class Hops:
    """`onward[hop]` is the next hop on the way to the gateway.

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
        if not values.any():
            return values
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
        sums_s = self.route_sums(waits_s)
        hopeless = sums_s > self.deadline_s * (1 + 1e-6)
        limits_s = self._delay_limits_s(waits_s, confidence) if self.miss.any() else sums_s
        doubtful = ~hopeless & (limits_s > self.deadline_s)
        found = self.missing_deadline(
            np.flatnonzero(doubtful).tolist(), self.shortest_s, confidence
        )
        return [*np.flatnonzero(hopeless).tolist(), *found]

    def _delay_limits_s(self, waits_s: Floats, confidence: float) -> Floats:
        """Upper limits that spare most routes a convolution, by Cantelli's inequality."""
        means_s = waits_s / (1 - self.miss)
        variances = self.route_sums(means_s**2 * self.miss)
        return self.route_sums(means_s) + np.sqrt(variances / max(1 - confidence, 1e-18))


def late_nodes(network: Network, trees: Sequence[Tree], options: PlanOptions) -> set[str]:
    """The nodes that these trees leave late even at the shortest intervals."""
    hops = hops_of(network, trees, options)
    return {hops.senders[hop] for hop in hops.late(options.confidence)}


def hops_of(network: Network, trees: Sequence[Tree], options: PlanOptions) -> Hops:
    senders: list[str] = []
    receivers: list[str] = []
    onward_on_paths: dict[int, int] = {}
    passing: list[int] = []
    sizes = []
    for tree in trees:
        first = len(senders)
        senders += tree.parents
        receivers += tree.parents.values()
        # Paths that end alike share those hops.
        shared: dict[tuple[str, int], int] = {}
        starts = set()
        for node, path in tree.paths.items():
            hop = END
            for src, dst in reversed(list(pairwise((node, *path)))):
                if (src, hop) not in shared:
                    shared[src, hop] = len(senders)
                    onward_on_paths[len(senders)] = hop
                    senders.append(src)
                    receivers.append(dst)
                hop = shared[src, hop]
            starts.add(hop)
        passing += set(shared.values()) - starts
        sizes.append(len(senders) - first)

    # Looking names up takes most of the time, so each is looked up once. Relays are numbered first,
    # then the nodes with a deadline of their own, and all others share the last number.
    numbers: defaultdict[str, int] = defaultdict(count().__next__)
    receiver = np.fromiter(map(numbers.__getitem__, receivers), np.intp, len(receivers))
    relays = list(numbers)
    # A gateway's own alarms have arrived already. 0 marks it.
    own_s = {
        numbers[node.id]: 0.0 if node.gateway else node.deadline_s
        for node in network.nodes.values()
        if node.gateway or node.deadline_s
    }
    roots = [numbers[tree.gateway] for tree in trees]
    sender = np.fromiter(map(numbers.get, senders, repeat(len(numbers))), np.intp, len(senders))

    onward, first = np.empty_like(sender), 0
    for tree, root, size in zip(trees, roots, sizes, strict=True):
        last = first + len(tree.parents)
        hop_from = np.full(len(numbers) + 1, _NOWHERE)
        hop_from[sender[first:last]] = np.arange(first, last)
        hop_from[root] = END
        onward[first:last] = hop_from[receiver[first:last]]
        first += size
    onward[list(onward_on_paths)] = list(onward_on_paths.values())

    tree_of = np.repeat(np.arange(len(trees)), sizes)
    by_tree_s = [network.deadline_for(t.gateway, t.gateway, options.deadline_s) for t in trees]
    tree_deadline_s = np.array(by_tree_s, dtype=float)[tree_of]
    by_number_s = np.full(len(numbers) + 1, inf)
    by_number_s[list(own_s)] = list(own_s.values())
    sender_s = by_number_s[sender]
    deadline_s = np.where(sender_s > 0, np.minimum(sender_s, tree_deadline_s), inf)
    deadline_s[passing] = inf
    return Hops(
        senders=senders,
        relays=relays,
        shortest_s=_shortest_intervals_s(network, relays),
        receiver=receiver,
        onward=_leading_to_gateways(onward, senders),
        tree=tree_of,
        miss=_misses(network, senders, receivers),
        deadline_s=deadline_s,
        tree_deadline_s=tree_deadline_s,
        hop_time_s=network.radio.hop_time_s,
    )


def _leading_to_gateways(onward: Ints, senders: list[str]) -> Ints:
    """`onward`, once it is known to hold no loop and no dead end."""
    last = np.append(np.where(onward == _NOWHERE, np.arange(len(onward)), onward), END)
    for _ in range(len(onward).bit_length()):
        last = last[last]
        if last.max() == END:
            break
    if last.max() != END:
        raise WakeplanError(f"the route of {quoted(senders[last.max()])} reaches no gateway")
    return onward


def _misses(network: Network, senders: list[str], receivers: list[str]) -> Floats:
    neighbours = map(network.links.__getitem__, senders)
    success = np.fromiter(map(dict.get, neighbours, receivers, repeat(0.0)), float, len(senders))
    if not success.all():
        hop = success.argmin()
        raise WakeplanError(f"{quoted(senders[hop])} has no link to {quoted(receivers[hop])}")
    miss, lossy = np.zeros(len(senders)), success < 1
    miss[lossy] = [miss_probability(p, network.radio.tries) for p in success[lossy].tolist()]
    return miss


def _shortest_intervals_s(network: Network, relays: Iterable[str]) -> Floats:
    # Nodes are mostly alike, so each kind is worked out once.
    known_s: dict[tuple[bool, float, float], float] = {}
    shortest_s = []
    for node in map(network.nodes.__getitem__, relays):
        kind = node.mains, node.wake_cost_j, node.max_wake_power_w
        if kind not in known_s:
            known_s[kind] = shortest_interval_s(network, node.id)
        shortest_s.append(known_s[kind])
    return np.array(shortest_s)
