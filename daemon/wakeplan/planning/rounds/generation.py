"""Column generation: the master prices the batteries, and the cheapest tree at those joins it.

It starts from LRA's plan, which it only ever replaces by a longer one. Exact pricing proves the
bound. Dives, and an integer program over the trees found, turn fractions into whole rounds.
"""

from math import ceil, floor, inf
from time import monotonic

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.rounds.growth import grown_tree
from wakeplan.planning.rounds.lra import lra_schedule
from wakeplan.planning.rounds.master import Master
from wakeplan.planning.rounds.phases import PhaseBook
from wakeplan.planning.rounds.problem import RoundTree, Tolls
from wakeplan.planning.rounds.proof import Proof
from wakeplan.planning.rounds.schedule import CLOSE_ENOUGH, Schedule, longest, scarcity
from wakeplan.planning.rounds.settings import LraSettings
from wakeplan.planning.rounds.subsets import cheapest_by_subsets
from wakeplan.planning.strategy import Proposal, Task

# Work is counted in links searched, so that the effort repeats. This is all of it at `effort` 1.
_WORK = 3_000_000
_WHOLE_COUNTS_WORK = 400_000
# Passes in a row that gain nothing: at `effort` 1, and under a time limit.
_PATIENCE, _TIMED_PATIENCE = 4, 30
# The weight of the last prices against the master's, after each miss in a row.
_SMOOTHING = (0.8, 0.4, 0.1, 1e-2, 1e-4)
# The recursion over subsets is quick up to the first count of events, and serves to the second.
_QUICK_SUBSET_EVENTS, _MAX_SUBSET_EVENTS = 8, 14
_MAX_SUBSET_NODES = 250
# Beyond quick pricing, a mesh has this many times the work.
_HARD_MESH_WORK = 3
_RESHAPINGS, _RESHAPING_MOVES = 3, 3000
# This part of even prices keeps a reshaped tree off the batteries that have no price yet.
_EVEN_SHARE = 2e-3
_DIVE_PRICINGS = 6
_RIVALS, _RIVAL_NOISE = 150, 60.0
_MAX_WHOLE_TREES, _MAX_WHOLE_ROUNDS, _MAX_WHOLE_BRANCHES = 120, 1000, 50


def propose_rounds(task: Task, effort: float) -> Proposal:
    limit_s = task.options.time_limit_s
    overall, book = Countdown(limit_s), PhaseBook(task)
    best, bound = lra_schedule(book, LraSettings(), limit_s, lambda part: task.progress(0.3 * part))
    is_settled = best.is_close_to(bound) or not overall.left_s
    if is_settled or best.rounds == inf or not book.problem.events:
        return book.proposal(best.counts, bound)
    # Each phase will need intervals. One is timed, to leave enough for all.
    started_s = monotonic()
    book.proposal({next(iter(best.counts)): 0.0})
    reserve_s = 2 * len(best.counts) * (monotonic() - started_s)
    countdown = Countdown(limit_s and max(0.95 * overall.left_s - reserve_s, 0.5 * overall.left_s))
    search = _Search(task, book, best, bound, countdown, inf if limit_s else effort * _WORK)
    patience, stalled, passes = _TIMED_PATIENCE if limit_s else ceil(effort * _PATIENCE), 0, 0
    while search.goes_on and stalled < patience:
        gap = search.bound - search.best.rounds
        search.improve(is_first=not passes)
        stalled = stalled + 1 if search.bound - search.best.rounds == gap else 0
        passes += 1
        task.progress(0.9 - 0.6 / (1 + passes))
        if limit_s and passes % _PATIENCE == 0:
            search.branch()
    search.branch()
    return book.proposal(search.best.counts, search.bound)


class _Search:
    """The best plan and bound so far, and the effort that is left."""

    def __init__(
        self,
        task: Task,
        book: PhaseBook,
        best: Schedule,
        bound: float,
        countdown: Countdown,
        work: float,
    ) -> None:
        self.best, self.bound = best, bound
        self._book, self._countdown, self._work = book, countdown, work
        self._random = np.random.default_rng(task.options.seed)
        self._trees = dict.fromkeys(tree for tree in book.trees if book.rounds(tree) < inf)
        problem = book.problem
        nodes, events = len(problem.ids), len(problem.events)
        self._is_quick_to_price = events <= _QUICK_SUBSET_EVENTS and nodes <= _MAX_SUBSET_NODES
        self._reshaper = None
        if not self._is_quick_to_price:
            # numba takes a second to load, which a mesh of few events is spared.
            from wakeplan.planning.rounds.reshaping import Reshaper

            self._reshaper = Reshaper(problem, self._random)
            self._work *= _HARD_MESH_WORK
        self._proof = Proof(problem, countdown)
        self._last_pricing: tuple[Master, Floats] | None = None
        self._step_work = 500 + len(problem.sender) + 20 * nodes + events * len(problem.covers)
        if task.network.radio.strobe_power_w:
            self._step_work *= 5

    @property
    def goes_on(self) -> bool:
        is_open = not self.best.is_close_to(self.bound)
        return is_open and self._work > 0 and self._countdown.left_s > 0

    def improve(self, *, is_first: bool) -> None:
        """Seeks one round more than the best, or a proof that there is none."""
        target = self.best.rounds + 1
        master = Master(self._book, self._book.problem.energy_j, target, self._trees)
        most = max(1, min(self._work, _HARD_MESH_WORK * _WORK) * 0.6 // self._step_work)
        counts, prices = self._generate(master, int(most), proves=True)
        self._dive(counts, target, is_greedy=is_first)
        if not self._is_quick_to_price:
            self.bound = self._proof.by_fractions(self.best, self.bound)
        if self.goes_on and self.best.rounds < target <= _MAX_WHOLE_ROUNDS:
            self._count_whole(master, prices, sum(counts.values()) - target)
        self._last_pricing = master, prices

    def _generate(
        self, master: Master, most: int, *, proves: bool
    ) -> tuple[dict[RoundTree, float], Floats]:
        """Adds up to `most` trees to `master`, and gives its last counts and prices."""
        prices, misses = master.even_prices(), 0
        counts, duals = master.solve(self._countdown.left_s) or ({}, prices)
        least_work = 0.3 * self._work if proves and self._work < inf else 0.0
        for step in range(most, 0, -1):
            if not self.goes_on or misses == len(_SMOOTHING):
                break
            self._work -= self._step_work
            is_last = step == 1 or self._work < least_work
            prices = duals + _SMOOTHING[misses] * (prices - duals)
            tolls = master.tolls(prices)
            tree = self._guessed(master, counts, prices, duals)
            if not self._helps(master, tree, duals) or (proves and is_last):
                least, cheapest = self._cheapest(tolls, insists=proves and (misses > 1 or is_last))
                tree = cheapest or tree
                if proves:
                    self.bound = min(self.bound, master.bound(prices, least))
            if tree and not proves and not self._book.rounds(tree, master.left_j):
                tree = self._mended(master, tolls)
            if tree and self._helps(master, tree, duals):
                master.add(tree)
                self._trees[tree], misses = None, 0
                counts, duals = master.solve(self._countdown.left_s) or (counts, duals)
            else:
                misses += 1
            if is_last or (proves and sum(counts.values()) >= self.bound * (1 - CLOSE_ENOUGH)):
                break
        return counts, duals

    def _guessed(
        self, master: Master, counts: dict[RoundTree, float], prices: Floats, duals: Floats
    ) -> RoundTree | None:
        """Heuristic pricing: a tree is grown, and if need be those in use are reshaped."""
        tree = grown_tree(self._book.problem, master.tolls(prices))
        if self._reshaper and tree:
            tolls = master.tolls(prices + _EVEN_SHARE * master.even_prices())
            in_use = [tree, *counts]
            for start in (0, *self._random.integers(len(in_use), size=_RESHAPINGS)):
                tree = self._reshaper.reshaped(in_use[start], tolls, _RESHAPING_MOVES)
                if not self.goes_on or self._helps(master, tree, duals):
                    break
                self._work -= self._step_work / 2
        return tree

    def branch(self) -> None:
        if self._last_pricing:
            self.bound = self._proof.by_branching(self.best, self.bound, *self._last_pricing)

    def _helps(self, master: Master, tree: RoundTree | None, duals: Floats) -> bool:
        if tree is None or tree in master.uses:
            return False
        if self._book.rounds(tree) == inf:
            self.best = self._scheduled({tree: inf})
            return False
        return master.cost(tree, duals) < 1 - CLOSE_ENOUGH / 10

    def _cheapest(self, tolls: Tolls, *, insists: bool) -> tuple[float, RoundTree | None]:
        """Exact pricing. Where that is dear, it is done only for one who `insists`."""
        problem = self._book.problem
        if not self._countdown.left_s or not (insists or self._is_quick_to_price):
            return 0.0, None
        if len(problem.events) <= _MAX_SUBSET_EVENTS and len(problem.ids) <= _MAX_SUBSET_NODES:
            self._work -= len(problem.ids) << len(problem.events)
            return cheapest_by_subsets(problem, tolls, self._countdown)
        return 0.0, None

    def _mended(self, master: Master, tolls: Tolls) -> RoundTree | None:
        schedule = Schedule(self._book)
        schedule.left_j = master.left_j
        return schedule.payable_tree(grown_tree, tolls)

    def _dive(self, counts: dict[RoundTree, float], target: float, *, is_greedy: bool) -> None:
        """Runs the whole part of `counts`, solves for the energy that is left, and so on."""
        book, schedule = self._book, Schedule(self._book)
        while counts:
            before = schedule.rounds
            for tree, rounds in counts.items():
                held_back = 0 if is_greedy or before else self._random.integers(2)
                if (whole := floor(rounds + 1e-6) - held_back) > 0:
                    schedule.run(tree, float(whole))
            if schedule.rounds == before:
                luck = {t: 1.0 if is_greedy else self._random.random() for t in counts}
                order = sorted(counts, key=lambda tree: -counts[tree] * luck[tree])
                if not any(schedule.run(tree, 1.0) for tree in order):
                    break
            if not self.goes_on or sum(counts.values()) < CLOSE_ENOUGH * schedule.rounds:
                break
            payable = [t for t in self._trees if book.rounds(t, schedule.left_j)]
            self._work -= 20 * len(self._trees) + 100 * len(payable)
            master = Master(book, schedule.left_j, max(1.0, target - schedule.rounds), payable)
            counts, _ = self._generate(master, _DIVE_PRICINGS, proves=False)
        self._keep(schedule)

    def _count_whole(self, master: Master, prices: Floats, surplus: float) -> None:
        """A tree whose cost is over 1 by more than `surplus` is in no plan of the target."""
        self._add_rivals(master.tolls(prices))
        costs = {
            tree: master.cost(tree, prices) + 0.01 * self._random.random()
            for tree in self._trees
            if master.cost(tree, prices) <= 1 + surplus + 1e-6 and self._book.rounds(tree)
        }
        if trees := sorted(costs, key=costs.__getitem__)[:_MAX_WHOLE_TREES]:
            self._work -= _WHOLE_COUNTS_WORK
            for tree in trees:
                master.add(tree)
            counts = master.whole_counts(trees, self._countdown.left_s, _MAX_WHOLE_BRANCHES)
            self._keep(self._scheduled(counts))

    def _add_rivals(self, tolls: Tolls) -> None:
        """Whole rounds may need trees that the fractions had no use for, being only as cheap."""
        problem = self._book.problem
        for _ in range(min(_RIVALS, _WHOLE_COUNTS_WORK // self._step_work)):
            size = _RIVAL_NOISE ** self._random.random() / len(problem.ids)
            noisy = Tolls(*(part + size * self._random.random(len(part)) ** 3 for part in tolls))
            tree = grown_tree(problem, noisy) if self._countdown.left_s else None
            if tree and self._book.rounds(tree) < inf:
                self._trees[tree] = None

    def _scheduled(self, counts: dict[RoundTree, float]) -> Schedule:
        schedule = Schedule(self._book)
        for tree, rounds in counts.items():
            schedule.run(tree, rounds)
        return schedule

    def _keep(self, schedule: Schedule) -> None:
        if schedule.rounds:
            priced = self._book.problem.priced
            schedule.rebuild(grown_tree, lambda left_j: priced(scarcity(left_j)), self._countdown)
            self.best = longest(self.best, schedule)
