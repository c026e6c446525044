"""The tree and schedule of fewest slots, and then of least cost (Borghini et al., section 4).

f(i, j, t) is 1 if i sends to j in slot t. The constraints are the paper's, mended:

    a source sends once, and any other mote at most once                                 (11)
    a mote that is no source sends only if it has received                               (14)
    a mote that receives in slot t sends after t                                         (15)
    while j receives from i, no other node that j hears sends, and neither does j        (18, 19)

A variable exists only if a source can reach i before t, and j can reach a gateway after it. That
gives (12), (13), (16) and (17).
"""

from collections.abc import Iterable
from math import inf

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wakeplan.planning.gathering.effort import Effort, scaled_costs
from wakeplan.planning.gathering.event import Event, Slots, arcs_in
from wakeplan.planning.gathering.greedy import greedy_slots
from wakeplan.planning.gathering.slot_bounds import fewest_slots
from wakeplan.planning.highs import Program

_MAX_VARIABLES = 1_500

# An arc and a slot.
_Turn = tuple[int, int]
# A variable for each node and slot.
_Totals = dict[tuple[int, int], int]


def fastest_slots(event: Event, effort: Effort, random: np.random.Generator) -> tuple[Slots, int]:
    """The best schedule found, and a count of slots that no schedule is below.

    The paper raises the count until a schedule exists. Lowering it from a greedy schedule ends at
    the same count, and holds a valid schedule whenever the effort runs out.
    """
    best, fewest = greedy_slots(event, random, effort.part(0.3).countdown), fewest_slots(event)
    is_cheapest = False
    while len(best) > fewest:
        found, is_proven = _cheapest_within(event, len(best) - 1, effort.part(0.7), best)
        if found is None:
            fewest = len(best) if is_proven else fewest
            break
        best, is_cheapest = found, is_proven
    has_choice = any(len(arcs) > 1 for arcs in event.leaving)
    if has_choice and not is_cheapest:
        found, _ = _cheapest_within(event, len(best), effort, best)
        best = min(best, found or best, key=event.rank)
    return best, fewest


def _cheapest_within(
    event: Event, count: int, effort: Effort, known: Slots
) -> tuple[Slots | None, bool]:
    """A schedule of at most `count` slots if one is found, and whether that answer is final."""
    graph = event.arcs.graph(np.ones(len(event.ends)))
    first = dijkstra(graph, indices=sorted(event.sources), min_only=True)[event.arcs.src]
    past = count - event.hops[event.arcs.dst]
    if not effort.allows(int(np.maximum(past - first, 0).sum()), _MAX_VARIABLES):
        return None, False
    turns = [
        (arc, slot)
        for arc in np.flatnonzero(first < past).tolist()
        for slot in range(int(first[arc]), int(past[arc]))
    ]
    program = effort.program()
    costs, _ = scaled_costs(event.cost_j, event.total_j(arcs_in(known)))
    for arc, _ in turns:
        program.variable(costs[arc], upper=1.0, integer=True)
    _constrain(program, event, turns, count)
    start = None
    if len(known) == count:
        start = {index: float(arc in known[slot]) for index, (arc, slot) in enumerate(turns)}
    solution = effort.solve(program, len(turns), start)
    if solution.values is None:
        return None, solution.bound == inf
    slots: Slots = [[] for _ in range(count)]
    for index in np.flatnonzero(solution.values[: len(turns)] > 0.5).tolist():
        slots[turns[index][1]].append(turns[index][0])
    return event.trimmed(slots), solution.is_optimal


def _constrain(program: Program, event: Event, turns: list[_Turn], count: int) -> None:
    by_link = {(*event.ends[arc], slot): index for index, (arc, slot) in enumerate(turns)}
    sends = _totals(program, (((src, slot), f) for (src, _, slot), f in by_link.items()))
    receives = _totals(program, (((dst, slot), f) for (_, dst, slot), f in by_link.items()))

    def during(totals: _Totals, node: int, slots: range, weight: float) -> dict[int, float]:
        return {totals[node, slot]: weight for slot in slots if (node, slot) in totals}

    for mote in sorted({mote for mote, _ in sends}):
        program.row(during(sends, mote, range(count), 1.0), float(mote in event.sources), 1.0)
    for mote, slot in sends:
        if mote not in event.sources:
            so_far = during(sends, mote, range(slot + 1), 1.0)
            program.row(so_far | during(receives, mote, range(slot), -1.0), upper=0.0)
    for (node, slot), received in receives.items():
        if node < event.arcs.motes:
            later = during(sends, node, range(slot + 1, count), -1.0)
            program.row({received: 1.0} | later, upper=0.0)
        # A row for each node that is heard is far tighter than the paper's one row with a big N.
        for other in sorted(event.hears[node]):
            if (other, slot) in sends:
                terms = {received: 1.0, sends[other, slot]: 1.0}
                if (other, node, slot) in by_link:
                    terms[by_link[other, node, slot]] = -1.0
                program.row(terms, upper=1.0)


def _totals(program: Program, members: Iterable[tuple[tuple[int, int], int]]) -> _Totals:
    """A variable for the sum of each group, at most 1. They keep the other rows short."""
    groups: dict[tuple[int, int], dict[int, float]] = {}
    for key, variable in members:
        groups.setdefault(key, {})[variable] = 1.0
    totals = {key: program.variable(upper=1.0) for key in groups}
    for key, terms in groups.items():
        program.row(terms | {totals[key]: -1.0}, 0.0, 0.0)
    return totals
