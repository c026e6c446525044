"""The `energy` strategy's search: a repair, or a few annealing runs, judged exactly at the end."""

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.plan import Phase, Tree
from wakeplan.planning.search.chains import HOT, WARM, Chain, cool
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.searcher import Searcher
from wakeplan.planning.search.threads import cores
from wakeplan.planning.search.waits import USUAL_CAUTION
from wakeplan.planning.strategy import Task

# On lossy links the search's cost is an estimate, so runs that err either way are compared.
_CAUTIONS = (USUAL_CAUTION, 1.0, 0.25, 0.65)
# A small mesh has the time for further and longer runs.
_CHAINS, _SMALL_MESH_CHAINS, _SMALL_MESH = 2, 4, 300
_MOVES_PER_NODE = 25
_CHAIN_MOVES_PER_NODE, _SMALL_MESH_MOVES_PER_NODE = 400, 700
# A move is costed up to the gateway, so a deep mesh gets fewer for each node.
_USUAL_MESH, _LARGE_MESH_GROWTH = 1000, 0.65
# The trees in force stay unless new ones save this share of their power above idling.
_WORTH_A_CHANGE = 0.01
# A repair that is estimated under this share of the shortest routes' power is not compared exactly.
_CLEARLY_CHEAPER = 0.5


def cheapest_phase(task: Task, effort: Effort) -> Phase:
    """The phase of least total battery power that the search finds."""
    searcher = Searcher(task.network, task.options)
    if not (searcher.size and searcher.mesh.battery.any()):
        return searcher.phase_of(searcher.shortest_trees)
    in_force = task.previous.phases[0].trees if task.previous and task.previous.phases else ()
    if _asked_the_same(task) and 0 < searcher.damage(in_force) <= searcher.few_faults:
        return _repaired(searcher, in_force)
    return _searched(searcher, effort, in_force)


def _asked_the_same(task: Task) -> bool:
    """Whether the plan in force is this search's answer to the same question."""
    plan, options = task.previous, task.options
    return plan is not None and (plan.strategy, plan.deadline_s, plan.confidence, plan.reach) == (
        options.strategy,
        options.deadline_s,
        options.confidence,
        options.reach,
    )


def _above_idle_w(searcher: Searcher, powers_w: Floats) -> float:
    return float((powers_w - searcher.mesh.idle_powers_w()).sum())


def _repaired(searcher: Searcher, in_force: tuple[Tree, ...]) -> Phase:
    prices = np.ones(len(searcher.mesh.ids))
    repaired = searcher.phase_of(searcher.trees_of(searcher.mend(in_force, prices).forests))
    repaired_w = _above_idle_w(searcher, searcher.powers_w(repaired))
    estimate = searcher.improve(searcher.forests_like(searcher.shortest_trees), prices)
    if repaired_w < _CLEARLY_CHEAPER * _above_idle_w(searcher, estimate.powers_w):
        return repaired
    shortest = searcher.phase_of(searcher.shortest_trees)
    return (
        shortest if _above_idle_w(searcher, searcher.powers_w(shortest)) < repaired_w else repaired
    )


def _searched(searcher: Searcher, effort: Effort, in_force: tuple[Tree, ...]) -> Phase:
    def judged(trees: tuple[Tree, ...]) -> tuple[float, Phase]:
        phase = searcher.phase_of(trees)
        return _above_idle_w(searcher, searcher.powers_w(phase)), phase

    with effort.timing_a_judgement():
        results = [judged(searcher.shortest_trees)]
    if in_force:
        kept_w, kept = judged(searcher.trees_of(searcher.forests_like(in_force)))
        results.append((kept_w, kept))
    handicap = 1 / (1 - _WORTH_A_CHANGE) if in_force else 1.0

    lossy = searcher.mesh.is_lossy
    chains = _chains(searcher, effort, in_force, lossy)
    size = searcher.size
    # Steps are short, so that the clock is read often, yet far longer than it takes to start one.
    step_moves = min(_MOVES_PER_NODE * size, 4000 + 2 * size)
    cool(chains, effort.steps(round(_chain_moves(size) / step_moves), until=1.0), step_moves)

    # Without losses the estimates can be compared, so only the best needs judging.
    for rank, chain in enumerate(chains if lossy else [min(chains, key=lambda c: c.least_cost)]):
        if rank and not effort.has_time_to_judge(1):
            break
        spent_w, phase = judged(chain.best_trees())
        results.append((handicap * spent_w, phase))
    return min(results, key=lambda result: result[0])[1]


def _chain_moves(size: int) -> float:
    if size <= _SMALL_MESH:
        return _SMALL_MESH_MOVES_PER_NODE * size
    tapered: float = _USUAL_MESH * (size / _USUAL_MESH) ** _LARGE_MESH_GROWTH
    return _CHAIN_MOVES_PER_NODE * min(size, tapered)


def _chains(
    searcher: Searcher, effort: Effort, in_force: tuple[Tree, ...], lossy: bool
) -> list[Chain]:
    """The runs to make. Every other one starts from the trees in force with little heat."""
    count = _SMALL_MESH_CHAINS if searcher.size <= _SMALL_MESH else _CHAINS
    if searcher.options.time_limit_s is not None:
        count = max(min(cores(), 2 * len(_CAUTIONS)), count if lossy else 1)
    judged = effort.reserve_judgements(count if lossy else 1, 1)
    prices, start = np.ones(len(searcher.mesh.ids)), in_force or searcher.shortest_trees
    return [
        Chain(
            searcher.forked(_CAUTIONS[run % len(_CAUTIONS)] if lossy else USUAL_CAUTION),
            prices,
            start,
            WARM if in_force and run % 2 == 0 else HOT,
            in_force,
        )
        for run in range(judged if lossy else count)
    ]
