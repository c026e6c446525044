"""The `lifetime` strategy's search: phases are generated, tuned, and judged exactly."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wakeplan.model.plan import Phase
from wakeplan.model.power import lifetime_s
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.search.cheapest import annealed
from wakeplan.planning.search.columns import generate_columns
from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.mix import Mix, weighted_sum
from wakeplan.planning.search.searcher import Searcher
from wakeplan.planning.search.shares import ShareProgram
from wakeplan.planning.strategy import Task

_FIRST_STEPS = 4
_COLUMNS = 40
# A larger mesh has more ways to rotate, so it gains more from phases and from tuning them.
_PHASES, _NODES_PER_PHASE = (8, 16), 8
_PASSES, _NODES_PER_PASS = (1, 3), 50
_BALANCING_ROUNDS = 12
# Tuning goes on from a mix that is this much worse than the best, to get out of a hollow.
_SETBACK = 1.01


def longest_rotation(task: Task, most_phases: int | None) -> tuple[Phase, ...]:
    """Phases that last at least as long as the shortest routes, with neighbours alike."""
    effort = Effort(task)
    network, options = task.network, task.options
    searcher = Searcher(network, options)
    with effort.timing_a_judgement():
        baselines = [searcher.phase_of(searcher.shortest_trees)]
    if not (searcher.size and searcher.mesh.battery.any()):
        return (baselines[0],)
    if options.intervals == "optimal":
        equal = assign_intervals(network, baselines[0].trees, replace(options, intervals="uniform"))
        baselines.append(replace(baselines[0], intervals=equal))
    most_phases = most_phases or int(np.clip(searcher.size // _NODES_PER_PHASE, *_PHASES))
    most_phases = effort.reserve_judgements(most_phases, 1 + _passes(searcher))

    previous = task.previous.phases if task.previous else ()
    mix = _searched_mix(searcher, effort, previous[:most_phases], most_phases)
    plans = [_exact_phases(mix, effort, baselines, most_phases), *((each,) for each in baselines)]
    best = max(plans, key=lambda phases: lifetime_s(network, phases))
    return _in_order_of_likeness(best, previous[0] if previous else None)


def _passes(searcher: Searcher) -> int:
    """How often each phase is searched again, and how often its prices are corrected."""
    return int(np.clip(searcher.size // _NODES_PER_PASS, *_PASSES))


def _searched_mix(
    searcher: Searcher, effort: Effort, previous: Sequence[Phase], most_phases: int
) -> Mix:
    drain = Drain.of(searcher.mesh)
    known = [searcher.improve(searcher.forests_like(p.trees), drain.weights) for p in previous]
    shortest = searcher.improve(searcher.forests_like(searcher.shortest_trees), drain.weights)
    first = annealed(searcher, shortest, drain.weights, effort.steps(_FIRST_STEPS, until=0.03))
    starts = [first, shortest, *known]
    if searcher.options.intervals == "uniform":
        return generate_columns(searcher, starts, effort.steps(_COLUMNS, until=1.0), most_phases)

    mix = generate_columns(searcher, starts, effort.steps(_COLUMNS, until=0.3), most_phases)
    mixes = [mix]
    if known:
        mixes.append(replace(mix, candidates=known, shares=np.full(len(known), 1 / len(known))))
    best = mix = min((_balanced(each, effort) for each in mixes), key=lambda each: each.strain)
    phases = len(mix.candidates)
    for step, _ in enumerate(effort.steps(_passes(searcher) * phases, until=1.0)):
        mix = mix.with_new_trees(step % phases)
        if mix.strain < best.strain:
            best = mix
        elif mix.strain > _SETBACK * best.strain:
            mix = best
    return _balanced(best, effort)


def _balanced(mix: Mix, effort: Effort) -> Mix:
    for _ in range(_BALANCING_ROUNDS):
        mix = mix.balanced(1)
        if not effort.has_time_to_judge(len(mix.candidates)):
            break
    return mix


def _exact_phases(
    mix: Mix, effort: Effort, baselines: Sequence[Phase], most_phases: int
) -> tuple[Phase, ...]:
    """The mix with the full model's intervals. Their powers correct the prices, round by round."""
    searcher, drain = mix.searcher, mix.drain
    all_trees = [searcher.trees_of(candidate.forests) for candidate in mix.candidates]
    phases, powers_w = list(baselines), [searcher.powers_w(phase) for phase in baselines]
    results = []
    for rounds_left in reversed(range(1 + _passes(searcher))):
        fresh = [searcher.phase_of(trees, mix.prices) for trees in all_trees]
        fresh_w = np.array([searcher.powers_w(phase) for phase in fresh])
        phases += fresh
        powers_w += list(fresh_w)
        # Thinning many phases to few can lose more than it gains, so the fresh ones also go alone.
        for since in (0, len(phases) - len(fresh)):
            shares = ShareProgram(drain, powers_w[since:]).few_shares(most_phases)
            top = drain.loads(weighted_sum(shares, np.array(powers_w[since:]))).max()
            used = [(phases[since + i], shares.item(i)) for i in np.flatnonzero(shares)]
            results.append((top, tuple(replace(phase, share=share) for phase, share in used)))
        priced = searcher.options.intervals != "uniform"
        if not (rounds_left and priced and effort.has_time_to_judge(len(fresh))):
            break
        estimates_w = np.array(
            [searcher.improve(each.forests, mix.prices).powers_w for each in mix.candidates]
        )
        corrections = np.divide(fresh_w, estimates_w, np.ones_like(fresh_w), where=estimates_w > 0)
        mix = mix.balanced(_BALANCING_ROUNDS // 2, corrections)
    return min(results, key=lambda result: result[0])[1]


def _in_order_of_likeness(phases: Sequence[Phase], in_force: Phase | None) -> tuple[Phase, ...]:
    """Each phase followed by the one that changes fewest parents, from the phase in force on."""

    def hops(phase: Phase) -> set[tuple[str, str]]:
        return {hop for tree in phase.trees for hop in tree.parents.items()}

    left = [(hops(phase), phase) for phase in sorted(phases, key=lambda phase: -phase.share)]
    last, ordered = hops(in_force or left[0][1]), []
    while left:
        shared = [len(last & each) for each, _ in left]
        last, phase = left.pop(shared.index(max(shared)))
        ordered.append(phase)
    return tuple(ordered)
