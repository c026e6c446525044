"""Column generation on the full model, for meshes so small that every phase can be judged by it.

The search's estimate errs by a few percent on lossy links. Here it only nominates trees.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.plan import Phase, Tree
from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.judging import Turns, shared
from wakeplan.planning.search.searcher import Searcher
from wakeplan.planning.search.shares import ShareProgram

MOST_NODES = 10
_ROUNDS, _PATIENCE, _LEAST_GAIN = 15, 5, 3e-4
_SMOOTHING, _DUAL_FLOOR = 0.5, 1e-4
_MOVES, _HEATS = 300, ((0.3, 0.01), (0.05, 0.01))
_NEIGHBOURS_JUDGED, _RIVALS = 4, 3
_JOLTS, _JOLT = 2, 0.7

Trees = tuple[Tree, ...]


def polished(
    searcher: Searcher, drain: Drain, start: Sequence[Phase], effort: Effort, most_phases: int
) -> Turns:
    """The best of `start` and of the phases that are added until the lifetime stops growing."""
    phases, powers_w = list(start), [searcher.powers_w(phase) for phase in start]
    program, tried = ShareProgram(drain, powers_w), set[str]()
    names = [_name(phase.trees) for phase in phases]
    centre, tops = program.solve()[1], list[float]()
    random = np.random.default_rng(searcher.options.seed)
    for _ in range(_ROUNDS):
        shares, duals = program.solve()
        loads = drain.loads(np.array(powers_w))
        tops.append((shares[:, None] * loads).sum(axis=0).max())
        if (1 - _LEAST_GAIN) * tops[-1] <= drain.idle_loads.max():
            break
        if len(tops) > _PATIENCE and tops[-1] >= (1 - _LEAST_GAIN) * tops[-1 - _PATIENCE]:
            break
        centre = _SMOOTHING * centre + (1 - _SMOOTHING) * duals
        prices = drain.weights * (centre + _DUAL_FLOOR)
        used = {names[i]: phases[i].trees for i in np.flatnonzero(shares)}
        nominees = used | _nominees(searcher, list(used.values()), prices, tried)
        # Trees that lost at earlier prices get another chance, the cheapest first.
        ranked = np.argsort((np.array(powers_w) * prices).sum(axis=1), kind="stable")
        rivals = {names[i]: phases[i].trees for i in ranked if names[i] not in nominees}
        nominees.update(islice(rivals.items(), _RIVALS))
        if not effort.has_time_to_judge(len(nominees)):
            break
        tried.update(nominees)
        trials = [(trees, prices) for trees in nominees.values()]
        if searcher.mesh.is_lossy:
            # With losses the intervals found are a local optimum, and other prices lead to others.
            for trees in [*used.values()] * _JOLTS:
                trials.append((trees, prices * random.lognormal(0, _JOLT, len(prices))))
        for trees, trial_prices in trials:
            names.append(_name(trees))
            phases.append(searcher.phase_of(trees, trial_prices))
            powers_w.append(searcher.powers_w(phases[-1]))
            program.add(powers_w[-1])
    return shared(drain, phases, powers_w, most_phases)


def _nominees(
    searcher: Searcher, used: Sequence[Trees], prices: Floats, tried: set[str]
) -> dict[str, Trees]:
    """The trees that annealing finds, and the untried neighbours that look cheapest."""
    starts = [searcher.forests_like(trees) for trees in (used[0], used[-1])]
    found = [
        searcher.trees_of(searcher.improve(start, prices, _MOVES, heat).forests)
        for start, heat in zip(starts, _HEATS, strict=True)
    ]
    near = {_name(each): each for trees in used for each in _neighbours(searcher, trees)}
    untried = [name for name in near if name not in tried]
    guesses = {
        name: searcher.improve(searcher.forests_like(near[name]), prices) for name in untried
    }
    untried.sort(key=lambda name: (guesses[name].powers_w * prices).sum())
    tried.update(untried[:_NEIGHBOURS_JUDGED])
    found += [searcher.trees_of(guesses[name].forests) for name in untried[:_NEIGHBOURS_JUDGED]]
    return {_name(trees): trees for trees in found}


def _neighbours(searcher: Searcher, trees: Trees) -> Iterator[Trees]:
    """The trees in which one node has another parent. On perfect links the estimate needs none."""
    if not searcher.mesh.is_lossy:
        return
    for index, tree in enumerate(trees):
        for node, old in tree.parents.items():
            for parent in searcher.network.uplinks[node]:
                if parent != old and (parent not in tree.parents or node not in tree.route(parent)):
                    changed = Tree(tree.gateway, {**tree.parents, node: parent})
                    yield (*trees[:index], changed, *trees[index + 1 :])


def _name(trees: Trees) -> str:
    return repr([sorted(tree.parents.items()) for tree in trees])
