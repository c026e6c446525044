"""Whether each node's alarms arrive in time, on the worst of its routes in a plan."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from wakeplan.model.delay import Delay, tree_delays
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
            delay_s=delay.quantile_s(confidence) if served else float("inf"),
            on_time_chance=delay.chance_within(own_deadline_s),
            served=served,
        )
        if node not in worst or _strain(found) > _strain(worst[node]):
            worst[node] = found

    for index, phase in enumerate(phases):
        senders = set(phase.senders).difference(network.gateways)
        for tree in phase.trees:
            horizon_s = network.deadline_for(tree.gateway, tree.gateway, deadline_s)
            for node, delay in _delays(network, phase, tree, horizon_s):
                if node in senders:
                    judge(node, delay, index, tree.gateway)
    return worst


def _delays(
    network: Network, phase: Phase, tree: Tree, horizon_s: float
) -> Iterator[tuple[str, Delay]]:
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
