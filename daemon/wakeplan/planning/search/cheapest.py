"""The `energy` strategy's search: one long annealing run, judged exactly at the end."""

import numpy as np

from wakeplan.model.plan import Phase
from wakeplan.model.power import phase_powers_w
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.searcher import Searcher
from wakeplan.planning.strategy import Task

_STEPS = 40
_MOVES_PER_NODE = 25
_FIRST_HEAT, _WARM_HEAT, _LAST_HEAT = 0.2, 0.05, 0.01
# The plan in force stays unless a new one saves this share of its power.
_WORTH_A_CHANGE = 0.01


def cheapest_phase(task: Task) -> Phase:
    """The phase of least total battery power that the search finds."""
    effort = Effort(task)
    searcher = Searcher(task.network, task.options)
    prices = np.ones(len(task.network.nodes))

    def power_w(phase: Phase) -> float:
        return sum(phase_powers_w(task.network, phase).values())

    began_s = effort.elapsed_s
    phases = [searcher.phase_of(searcher.shortest_trees)]
    effort.hold_back(3 * (effort.elapsed_s - began_s))
    forests, first_heat = searcher.forests_like(searcher.shortest_trees), _FIRST_HEAT
    if task.previous and task.previous.phases:
        forests, first_heat = searcher.forests_like(task.previous.phases[0].trees), _WARM_HEAT
        phases.append(searcher.phase_of(searcher.trees_of(forests)))

    best = current = searcher.improve(forests, prices)
    for done in effort.steps(_STEPS, until=1.0):
        heat = first_heat * (_LAST_HEAT / first_heat) ** done
        moves = _MOVES_PER_NODE * searcher.size
        current = searcher.improve(current.forests, prices, moves, (heat, 0.5 * heat))
        best = min(best, current, key=lambda candidate: candidate.powers_w.sum())
    found = searcher.phase_of(searcher.trees_of(best.forests))
    if task.previous and power_w(found) > (1 - _WORTH_A_CHANGE) * power_w(phases[-1]):
        found = phases[-1]
    return min(found, phases[0], key=power_w)
