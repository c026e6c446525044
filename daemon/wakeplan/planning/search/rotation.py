"""The `lifetime` strategy's search: phases are generated, tuned, and judged exactly.

`columns` finds first phases at the prices of the program in `shares`. `tuning` anneals each at the
prices that the others leave, `judging` gives them exact intervals and shares, `polish` goes on with
the full model on a tiny mesh, and `succession` orders them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from wakeplan.model.plan import Phase, Plan
from wakeplan.model.power import lifetime_s
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.search import polish
from wakeplan.planning.search.columns import generate_columns
from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.judging import judged
from wakeplan.planning.search.mix import Mix, weighted_sum
from wakeplan.planning.search.searcher import Searcher
from wakeplan.planning.search.succession import (
    carried_over,
    in_order_of_likeness,
    needs_only_mending,
    promised_lifetime_s,
)
from wakeplan.planning.search.threads import cores
from wakeplan.planning.search.tuning import tuned
from wakeplan.planning.strategy import Task

# Searches that run at once. Fixed effort must give one plan on any number of cores.
_FIXED_WIDTH, _MOST_WIDTH = 2, 8
_FIRST_MOVES_PER_NODE, _FIRST_HEAT = 60, (0.15, 0.01)
_FEW_COLUMNS, _ALL_COLUMNS, _COLUMNS_UNTIL = 40, 60, 0.08
# A larger mesh has more ways to rotate, so it gains more from phases.
_PHASES, _NODES_PER_PHASE = (10, 24), 8
# Under a time limit there may be more, if each is searched often enough and repays its rollouts.
_MOST_PHASES, _LEAST_NODES_PER_PHASE, _LEAST_SWEEPS, _SHORTEST_PHASE_S = 200, 3, 6, 5 * 86_400
_SWEEPS, _COOL, _HOT, _SWEEPS_WHEN_HOT = 8, 0.035, 0.1, 50
_BALANCING_ROUNDS, _JUDGING_ROUNDS, _TIMED_JUDGING_ROUNDS = 10, 3, 6
# A mended plan stays if it keeps this share of its life. New trees must gain this much.
_ENOUGH_WHEN_MENDED, _WORTH_A_CHANGE = 0.75, 1.01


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

    rotation = _Rotation(searcher, effort, baselines, most_phases)
    plans = [rotation.after(task.previous), *((each,) for each in baselines)]
    best = max(plans, key=lambda phases: lifetime_s(network, phases))
    return in_order_of_likeness(best, task.previous.phases[0] if task.previous else None)


class _Rotation:
    """One run of the search. `asked` is the most phases that the user allows."""

    def __init__(
        self, searcher: Searcher, effort: Effort, baselines: Sequence[Phase], asked: int | None
    ) -> None:
        self._searcher, self._effort, self._baselines = searcher, effort, baselines
        self._asked = asked
        self._usual = asked or int(np.clip(searcher.size // _NODES_PER_PHASE, *_PHASES))
        self._timed = searcher.options.time_limit_s is not None
        self._width = min(cores(), _MOST_WIDTH) if self._timed else _FIXED_WIDTH
        self._tiny = searcher.size <= polish.MOST_NODES
        self._steps_made = 0

    def after(self, previous: Plan | None) -> tuple[Phase, ...]:
        """The plan in force mended, if that will do, or else the result of a full search."""
        searcher = self._searcher
        if previous is None:
            return self._searched(None, is_rotation=False)
        room = self._effort.reserve_judgements(self._asked or len(previous.phases), 1)
        known = carried_over(searcher, previous.phases[:room])
        is_rotation = previous.strategy == searcher.options.strategy
        # What is left of a plan that is mostly used up is not worth mending.
        whole = is_rotation and 2 * len(known.candidates) >= self._usual
        if whole and not self._tiny and needs_only_mending(searcher, previous):
            most = self._asked or len(known.candidates)
            mended = judged(known, self._effort, (), most, rounds=2).phases
            promised_s = promised_lifetime_s(searcher, previous.phases)
            if lifetime_s(searcher.network, mended) >= _ENOUGH_WHEN_MENDED * promised_s:
                return mended
        return self._searched(known, is_rotation)

    def _searched(self, known: Mix | None, is_rotation: bool) -> tuple[Phase, ...]:
        searcher, effort = self._searcher, self._effort
        # Tuning works by making intervals follow the prices.
        tunable = searcher.options.intervals != "uniform" and searcher.mesh.wake_cost_j.any()
        most = effort.reserve_judgements(self._usual, 2)
        if tunable:
            mix = self._generated(known, _FEW_COLUMNS, _COLUMNS_UNTIL, most)
            most = self._phases_in_time(mix)
            mix = self._tuned(mix, known if is_rotation else None, most)
        else:
            mix = self._generated(known, _ALL_COLUMNS, 1.0, most)
        rounds = _TIMED_JUDGING_ROUNDS if self._timed else _JUDGING_ROUNDS
        best = judged(mix, effort, self._baselines, most, rounds)
        if self._tiny:
            finer = polish.polished(searcher, mix.drain, best.phases, effort, most)
            best = min(best, finer, key=lambda turns: turns.top_load)
        return best.phases

    def _generated(self, known: Mix | None, columns: int, until: float, most: int) -> Mix:
        searcher = self._searcher
        weights = Drain.of(searcher.mesh).weights
        starts = [searcher.improve(searcher.forests_like(searcher.shortest_trees), weights)]
        if self._effort.has_time_to_judge(most):
            moves = _FIRST_MOVES_PER_NODE * searcher.size
            starts.insert(0, searcher.improve(starts[0].forests, weights, moves, _FIRST_HEAT))
        starts += known.candidates if known else ()
        steps = self._counted(self._effort.steps(columns // self._width, until))
        return generate_columns(searcher, starts, steps, self._width, most)

    def _counted(self, steps: Iterable[float]) -> Iterator[float]:
        for done in steps:
            self._steps_made += 1
            yield done

    @property
    def _searches_left(self) -> int:
        """How many searches tuning has time for. Each is half as long as that for a column."""
        return int(2 * self._width * self._steps_made * (1 - _COLUMNS_UNTIL) / _COLUMNS_UNTIL)

    def _phases_in_time(self, mix: Mix) -> int:
        searcher, count = self._searcher, self._usual
        if not self._timed:
            return count
        if not self._asked:
            powers_w = weighted_sum(mix.shares, mix.powers_w)
            life_s = (searcher.mesh.energy_j[powers_w > 0] / powers_w[powers_w > 0]).min(
                initial=_MOST_PHASES * _SHORTEST_PHASE_S
            )
            room = min(searcher.size // _LEAST_NODES_PER_PHASE, int(life_s / _SHORTEST_PHASE_S))
            count = max(count, min(room, self._searches_left // _LEAST_SWEEPS))
        # Searched trees have fewer relays than the shortest, and take another time to judge.
        with self._effort.timing_a_judgement():
            searcher.powers_w(
                searcher.phase_of(searcher.trees_of(mix.candidates[-1].forests), mix.prices)
            )
        return self._effort.reserve_judgements(count, 2 if searcher.mesh.is_lossy else 1)

    def _tuned(self, columns: Mix, known: Mix | None, count: int) -> Mix:
        """The best of the columns, the plan in force, and what tuning makes of the better."""
        start = columns.fitted().settled(range(_BALANCING_ROUNDS))
        fixed = 0
        if known:
            known = replace(known, drain=columns.drain)
            # The running phase stays as it is, if there are enough others to make up for it.
            fixed = int(count >= _PHASES[0])
            if start.top_load < known.top_load:
                start = start.led_by(known.candidates[0]).fitted()
            else:
                start = known
        heat = _COOL
        if self._timed:
            heat = float(
                np.clip(_HOT * self._searches_left / count / _SWEEPS_WHEN_HOT, _COOL, _HOT)
            )
        steps = self._effort.steps(_SWEEPS * -(-count // self._width), until=1.0)
        mix = tuned(start.resized(count, fixed), steps, self._width, heat, fixed)
        mix = mix.settled(
            takewhile(
                lambda _: self._effort.has_time_to_judge(count // 2), range(_BALANCING_ROUNDS)
            )
        )
        best = min(mix, columns, key=lambda each: each.top_load)
        fits = known and len(known.candidates) <= count
        return (
            known if known and fits and known.top_load < _WORTH_A_CHANGE * best.top_load else best
        )
