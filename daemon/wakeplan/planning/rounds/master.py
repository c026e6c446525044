"""The program that shares the rounds among trees, and whose duals price the next tree.

A node has three allowances: its joules, its sendings and its receptions. The last two follow from
the first, rounded down to whole rounds, which is what keeps the bound tight on small batteries.
"""

from bisect import bisect_left
from collections.abc import Iterable
from math import inf

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.highs import PRIMAL_SIMPLEX, Program
from wakeplan.planning.rounds.phases import PhaseBook
from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls, rounds_within

# Rounding a larger count gains less than its row costs.
_MAX_COUNTED = 1000
# Bounds give this much away to rounding errors.
_BOUND_SLACK = 1e-9
_MAX_ROUNDS = 2**62


def allowances(problem: RoundsProblem, left_j: Floats, rounds: float) -> Floats:
    """The joules, sendings and receptions of all nodes in any plan of at least `rounds`."""
    sense_j, receive_j, _ = problem.costs_j
    spare_j = np.maximum(0.0, left_j * (1 + _BOUND_SLACK) - rounds * problem.round_j)
    reason_j = np.full(len(left_j), inf)
    sources = list(problem.covers)
    reason_j[sources] = sense_j[sources]
    reason_j[problem.receiver] = np.minimum(reason_j, receive_j)[problem.receiver]
    reason_j[reason_j == inf] = 0.0
    sendings = rounds_within(spare_j, problem.least_send_j + reason_j)
    receptions = rounds_within(spare_j, problem.least_send_j + receive_j)
    return np.concatenate([left_j, sendings, receptions])


class Master:
    """Shares `left_j` among trees, in search of `target` rounds or more.

    Prices are for one joule, sending or reception, in the order of `allowances`.
    """

    def __init__(
        self, book: PhaseBook, left_j: Floats, target: float, trees: Iterable[RoundTree]
    ) -> None:
        self._book, self.left_j, self._target = book, left_j, target
        count = len(left_j)
        limits = allowances(book.problem, left_j, target)
        binds = limits < inf
        binds[count:] = limits[count:] < _MAX_COUNTED
        binds[2 * count :] &= limits[2 * count :] < limits[count : 2 * count]
        self._rows = np.flatnonzero(binds)
        self._limits = limits[self._rows]
        # Each row is in units of its limit. One that allows nothing takes a unit of its kind.
        least_j = 1e-3 * max(part.max(initial=0.0) for part in book.problem.costs_j) or 1.0
        self._units = np.maximum(self._limits, np.where(self._rows < count, least_j, 1.0))
        self._program = self._empty_program()
        self.uses: dict[RoundTree, Floats] = {}
        for tree in trees:
            self.add(tree)

    def add(self, tree: RoundTree) -> None:
        if tree not in self.uses:
            self.uses[tree] = self._use(tree)
            self._program.variable(-1.0, rows=self._column(tree, self._target))

    def solve(self, time_s: float) -> tuple[dict[RoundTree, float], Floats] | None:
        """Each tree's rounds, most first, and prices at which a tree that helps costs under 1."""
        solution = self._program.solve(time_s)
        if solution.values is None or solution.duals is None:
            return None
        prices = np.maximum(0.0, -solution.duals) * self._target / self._units
        return _most_first(self.uses, solution.values * self._target), prices

    def whole_counts(
        self, trees: list[RoundTree], time_s: float, max_branches: int
    ) -> dict[RoundTree, float]:
        """Whole rounds on `trees` that reach the target, or nothing if none are found."""
        program = self._empty_program()
        for tree in trees:
            program.variable(-1.0, integer=True, rows=self._column(tree, 1.0))
        program.row(dict.fromkeys(range(len(trees)), 1.0), lower=self._target)
        values = program.solve(time_s, max_branches=max_branches).values
        return {} if values is None else _most_first(trees, np.round(values))

    def even_prices(self) -> Floats:
        """Prices that give every battery the same worth."""
        is_energy = self._rows < len(self.left_j)
        return np.where(is_energy, self._target / self._units, 0.0) / max(1, int(is_energy.sum()))

    def cost(self, tree: RoundTree, prices: Floats) -> float:
        return float(prices @ (self.uses[tree] if tree in self.uses else self._use(tree)))

    def tolls(self, prices: Floats) -> Tolls:
        problem = self._book.problem
        joule, sending, reception = self._by_node(prices)
        sense, receive, link = problem.priced(joule)
        tolls = Tolls(sense, receive + reception, link + sending[problem.sender])
        return problem.within(tolls, self.left_j)

    def bound(self, prices: Floats, least_toll: float) -> float:
        """The most rounds that the allowances buy, if no tree's tolls are below `least_toll`."""
        problem = self._book.problem
        cost = (least_toll + self._by_node(prices)[0] @ problem.round_j) * (1 - _BOUND_SLACK)
        if cost <= 0:
            return inf

        def is_too_many(rounds: int) -> bool:
            worth = prices @ allowances(problem, self.left_j, rounds)[self._rows]
            return bool(rounds * cost > worth)

        most = prices @ allowances(problem, self.left_j, 0)[self._rows] / cost
        if most >= _MAX_ROUNDS:
            return inf
        return float(bisect_left(range(1, int(most) + 1), True, key=is_too_many))

    def _by_node(self, prices: Floats) -> Floats:
        spread = np.zeros(3 * len(self.left_j))
        spread[self._rows] = prices
        return spread.reshape(3, -1)

    def _use(self, tree: RoundTree) -> Floats:
        problem, links = self._book.problem, list(tree.links)
        use = np.zeros((3, len(self.left_j)))
        use[0] = self._book.costs_j(tree)
        use[1, problem.sender[links]] = use[2, problem.receiver[links]] = 1.0
        return use.ravel()[self._rows]

    def _column(self, tree: RoundTree, rounds: float) -> dict[int, float]:
        loads = rounds * self.uses[tree] / self._units
        # A tree that overdraws a battery this far is as useless as one that does so further.
        return {row: min(load, 1e9) for row, load in enumerate(loads.tolist()) if load}

    def _empty_program(self) -> Program:
        program = Program(mip_rel_gap=1e-3, simplex_strategy=PRIMAL_SIMPLEX)
        for upper in (self._limits / self._units).tolist():
            program.row({}, upper=upper)
        return program


def _most_first(trees: Iterable[RoundTree], rounds: Floats) -> dict[RoundTree, float]:
    used = [pair for pair in zip(trees, rounds.tolist(), strict=True) if pair[1] > 1e-7]
    return dict(sorted(used, key=lambda pair: -pair[1]))
