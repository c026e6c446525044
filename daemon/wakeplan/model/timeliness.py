"""Whether each node's alarms arrive in time, on the worst of its routes in a plan."""

from collections.abc import Iterable
from dataclasses import dataclass

from wakeplan.model.delay import Delay, tree_delays
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase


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
        timed = network if phase.slots is None else network.slotted(len(phase.slots))
        for tree in phase.trees:
            horizon_s = network.deadline_for(tree.gateway, tree.gateway, deadline_s)
            for node, delay in tree_delays(timed, tree, phase.intervals, horizon_s):
                if node in senders:
                    judge(node, delay, index, tree.gateway)
    return worst


def _strain(route: Timeliness) -> tuple[float, float]:
    return route.delay_s / route.deadline_s, -route.on_time_chance
