"""Whether each node's alarms arrive in time, on the worst of its routes in a plan."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import inf, sqrt

from wakeplan.model.delay import Delay, miss_probability, tree_delays
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree


@dataclass(frozen=True, slots=True)
class Timeliness:
    """One route against its deadline. `delay_s` is the delay that is met with the confidence."""

    phase: int
    gateway: str
    deadline_s: float
    delay_s: float
    on_time_chance: float
    served: bool


def worst_timeliness(
    network: Network, phases: Iterable[Phase], deadline_s: float, confidence: float
) -> dict[str, Timeliness]:
    """For each routed node that sends packets of its own, the route that uses most of its deadline.

    A late route's `delay_s` is infinite: it is not followed past the deadline.
    """
    worst: dict[str, Timeliness] = {}

    def judge(node: str, delay: Delay, index: int, gateway: str) -> None:
        own_deadline_s = network.deadline_for(node, gateway, deadline_s)
        served = delay.meets(own_deadline_s, confidence)
        found = Timeliness(
            phase=index,
            gateway=gateway,
            deadline_s=own_deadline_s,
            delay_s=delay.quantile_s(confidence) if served else inf,
            on_time_chance=delay.chance_within(own_deadline_s),
            served=served,
        )
        if node not in worst or _strain(found) > _strain(worst[node]):
            worst[node] = found

    for index, phase in enumerate(phases):
        senders = set(phase.senders).difference(network.gateways)
        for tree in phase.trees:
            horizon_s = network.deadline_for(tree.gateway, tree.gateway, deadline_s)
            for node, delay in phase_delays(network, phase, tree, horizon_s):
                if node in senders:
                    judge(node, delay, index, tree.gateway)
    return worst


def late_routes(
    network: Network, phases: Iterable[Phase], deadline_s: float, confidence: float
) -> dict[str, Timeliness]:
    """The part of `worst_timeliness` that is not served, found several times sooner."""

    def narrowed(phase: Phase) -> Phase:
        if phase.slots is not None:
            return phase
        trees = (_doubtful_part(network, phase, t, deadline_s, confidence) for t in phase.trees)
        return replace(phase, trees=tuple(trees))

    routes = worst_timeliness(network, map(narrowed, phases), deadline_s, confidence)
    return {node: route for node, route in routes.items() if not route.served}


def _doubtful_part(
    network: Network, phase: Phase, tree: Tree, deadline_s: float, confidence: float
) -> Tree:
    """`tree` without the branches that can be seen to be in time without their distributions.

    Where no wake-up is missed often enough, the delay is the sum of the waits. Elsewhere Cantelli's
    inequality limits it.
    """
    radio, links, parents = network.radio, network.links, tree.parents
    outward, doubtful = tree.outward(), set()
    upstream = {tree.gateway: (0.0, 1.0, 0.0, 0.0)}
    for node in outward:
        parent = parents[node]
        sum_s, never_missed, mean_s, variance = upstream[parent]
        wait_s = phase.intervals[parent] + radio.hop_time_s
        miss = miss_probability(links[node][parent], radio.tries)
        hop_mean_s = wait_s / (1 - miss) if miss < 1 else inf
        sum_s += wait_s
        never_missed *= 1 - miss
        mean_s += hop_mean_s
        variance += hop_mean_s * hop_mean_s * miss
        upstream[node] = sum_s, never_missed, mean_s, variance
        limit_s = sum_s
        if never_missed < confidence:
            limit_s = mean_s + sqrt(variance / (1 - confidence)) if confidence < 1 - 1e-6 else inf
        if not limit_s <= network.deadline_for(node, tree.gateway, deadline_s):
            doubtful.add(node)
    for node in reversed(outward):
        if node in doubtful:
            doubtful.add(parents[node])
    return replace(tree, parents={node: parents[node] for node in outward if node in doubtful})


def phase_delays(
    network: Network, phase: Phase, tree: Tree, horizon_s: float
) -> Iterator[tuple[str, Delay]]:
    """Each member of `tree` with its delay, under the intervals and any slots of `phase`."""
    if phase.slots is None:
        yield from tree_delays(network, tree, phase.intervals, horizon_s)
        return
    slotted = network.slotted(len(phase.slots))
    # Where all listen, a packet waits one frame at most for its slot and is through in the next.
    # Only a miss costs a further frame. Where relays sleep, each hop may.
    frame_s = 0.0 if any(phase.intervals.values()) else slotted.radio.hop_time_s
    saved_s = {node: frame_s * max(0, len(tree.route(node)) - 2) for node in tree.members}
    horizon_s += max(saved_s.values(), default=0.0)
    for node, delay in tree_delays(slotted, tree, phase.intervals, horizon_s):
        yield node, replace(delay, times_s=delay.times_s - saved_s[node])


def _strain(route: Timeliness) -> tuple[float, float]:
    return route.delay_s / route.deadline_s, -route.on_time_chance
