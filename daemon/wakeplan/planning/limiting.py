"""Names the batteries that keep a plan from lasting longer."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase
from wakeplan.model.rounds import round_costs_j, total_rounds

# Rotation evens the batteries out only so far, since intervals are whole ticks.
_TOGETHER = 1.01


def first_to_end(lifetimes_s: Mapping[str, float]) -> tuple[str, ...]:
    """The batteries that end within 1% of the first, the soonest first."""
    until_s = _TOGETHER * min(lifetimes_s.values(), default=inf)
    ending = [node for node, time_s in lifetimes_s.items() if time_s <= until_s < inf]
    return tuple(sorted(ending, key=lifetimes_s.__getitem__))


def out_of_rounds(network: Network, phases: Sequence[Phase]) -> tuple[str, ...]:
    """The batteries that cannot pay for 1% more of the rounds, or for one, the emptiest first."""
    left_j = {node.id: node.energy_j for node in network.nodes.values() if not node.mains}
    dearest_j: defaultdict[str, float] = defaultdict(float)
    for phase in phases:
        costs_j = round_costs_j(network, phase)
        for node in left_j:
            left_j[node] -= (phase.rounds or 0) * costs_j[node]
            dearest_j[node] = max(dearest_j[node], costs_j[node])
    more = max(1.0, (_TOGETHER - 1) * total_rounds(phases))
    spent = [node for node in left_j if more * dearest_j[node] > max(0.0, left_j[node])]
    return tuple(sorted(spent, key=lambda node: left_j[node] / dearest_j[node]))
