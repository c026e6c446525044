"""Where a route's deadline goes: a wait at each hop, and then what missed wake-ups add."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from math import inf

from msgspec import Struct

from wakeplan.control.dossier import InForce
from wakeplan.model.delay import miss_probability
from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.model.timeliness import Timeliness, worst_timeliness

# A late route is followed for this many deadlines, since the work grows with the horizon.
_HORIZON_IN_DEADLINES = 20


class Hop(Struct, frozen=True, kw_only=True):
    """`wait_s` is the hop's part of the delay if no wake-up is missed, which has chance `miss`."""

    sender: str
    receiver: str
    interval_s: float
    wait_s: float
    success: float
    miss: float


class Budget(Struct, frozen=True, kw_only=True):
    """`delay_s` is met with the plan's confidence, and is infinite if it is past all reason."""

    gateway: str
    hops: tuple[Hop, ...]
    deadline_s: float
    delay_s: float
    on_time_chance: float
    served: bool

    @property
    def waits_s(self) -> float:
        return sum(hop.wait_s for hop in self.hops)


def route_budgets(node: str, in_force: InForce) -> list[Budget]:
    """One for each gateway that the node has a route to."""
    phase = in_force.phase
    return [
        route_budget(node, tree.route(node), phase.intervals, in_force)
        for tree in phase.trees
        if node in tree.parents or node in tree.paths
    ]


def route_budget(
    node: str, route: tuple[str, ...], intervals: Mapping[str, float], in_force: InForce
) -> Budget:
    plan, network, gateway = in_force.plan, in_force.network, route[-1]
    deadline_s = network.deadline_for(node, gateway, plan.deadline_s)
    tree = Tree(gateway, paths={node: route})
    phase = replace(in_force.phase, intervals=intervals, trees=(tree,), sources=(node,))
    successes = {hop: network.links[hop[0]][hop[1]] for hop in pairwise((node, *route))}

    def judged(successes: Mapping[tuple[str, str], float], within_s: float) -> Timeliness:
        line = _line(network, successes)
        return worst_timeliness(line, [phase], within_s, plan.confidence)[node]

    found = judged(successes, deadline_s)
    followed = found if found.served else judged(successes, _HORIZON_IN_DEADLINES * deadline_s)
    radio = (network if phase.slots is None else network.slotted(len(phase.slots))).radio
    whole_s = sum(intervals[hop] + radio.hop_time_s for hop in route)
    # In a frame of slots a packet crosses several hops in one wait, which they then share.
    share = judged(dict.fromkeys(successes, 1.0), inf).delay_s / whole_s if whole_s else 1.0
    hops = tuple(
        Hop(
            sender=sender,
            receiver=receiver,
            interval_s=intervals[receiver],
            wait_s=share * (intervals[receiver] + radio.hop_time_s),
            success=success,
            miss=miss_probability(success, radio.tries),
        )
        for (sender, receiver), success in successes.items()
    )
    return Budget(
        gateway=gateway,
        hops=hops,
        deadline_s=deadline_s,
        delay_s=followed.delay_s,
        on_time_chance=found.on_time_chance,
        served=found.served,
    )


def _line(network: Network, successes: Mapping[tuple[str, str], float]) -> Network:
    """These links alone, between nodes that have no role and no deadline of their own."""
    nodes = {
        node: replace(network.nodes[node], gateway=False, deadline_s=None)
        for hop in successes
        for node in hop
    }
    acks = {(receiver, sender): 1.0 for sender, receiver in successes}
    return replace(network, nodes=nodes, prr={**acks, **successes})
