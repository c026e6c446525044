"""The `energy` strategy's search: a few annealing runs, judged exactly at the end."""

from collections.abc import Iterable

import numpy as np

from wakeplan.model.delay import Floats
from wakeplan.model.plan import Phase
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.searcher import Candidate, Searcher
from wakeplan.planning.search.waits import USUAL_CAUTION
from wakeplan.planning.strategy import Task

# On lossy links the search's cost is an estimate, so runs that err either way are compared.
_CAUTIONS = (USUAL_CAUTION, 1.0, 0.25)
_STEPS = 40
_MOVES_PER_NODE = 25
_FIRST_HEAT, _WARM_HEAT, _LAST_HEAT = 0.15, 0.05, 0.01
# The trees in force stay unless new ones save this share of their power above idling.
_WORTH_A_CHANGE = 0.01


def annealed(
    searcher: Searcher,
    start: Candidate,
    prices: Floats,
    steps: Iterable[float],
    first_heat: float = _FIRST_HEAT,
) -> Candidate:
    """The cheapest candidate met while cooling over `steps`."""
    best = current = start
    for done in steps:
        heat = first_heat * (_LAST_HEAT / first_heat) ** done
        moves = _MOVES_PER_NODE * searcher.size
        current = searcher.improve(current.forests, prices, moves, (heat, 0.7 * heat))
        best = min(best, current, key=lambda candidate: (prices * candidate.powers_w).sum())
    return best


def cheapest_phase(task: Task) -> Phase:
    """The phase of least total battery power that the search finds."""
    effort = Effort(task)
    searcher = Searcher(task.network, task.options)
    prices, idle_w = np.ones(len(task.network.nodes)), searcher.mesh.idle_powers_w()

    def spent_w(phase: Phase) -> float:
        return float((searcher.powers_w(phase) - idle_w).sum())

    with effort.timing_a_judgement():
        shortest = searcher.phase_of(searcher.shortest_trees)
    if not (searcher.size and searcher.mesh.battery.any()):
        return shortest
    runs = effort.reserve_judgements(len(_CAUTIONS), 1)
    previous = task.previous.phases[:1] if task.previous else ()
    kept = shortest
    if previous:
        kept = searcher.phase_of(searcher.trees_of(searcher.forests_like(previous[0].trees)))

    ends = []
    for run, caution in enumerate(_CAUTIONS[:runs]):
        if run:
            searcher.set_caution(caution)
        start = searcher.improve(searcher.forests_like(kept.trees), prices)
        heat = _WARM_HEAT if previous and run == 0 else _FIRST_HEAT
        end = annealed(searcher, start, prices, effort.steps(_STEPS, (run + 1) / runs), heat)
        ends.append(searcher.trees_of(end.forests))
    found = min(map(searcher.phase_of, ends), key=spent_w)
    if previous and spent_w(found) > (1 - _WORTH_A_CHANGE) * spent_w(kept):
        found = kept
    return min(found, shortest, key=spent_w)
