"""Spends the batteries on one tree after another, many rounds at a time."""

from collections.abc import Callable
from math import inf

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.highs import Program
from wakeplan.planning.rounds.phases import PhaseBook
from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls, rounds_within

Builder = Callable[[RoundsProblem, Tolls], RoundTree | None]
# Takes the energy that is left.
Pricing = Callable[[Floats], Tolls]

# A plan within this share of its bound is searched no further.
CLOSE_ENOUGH = 1e-3
# A new tree is a rollout, which is not worth less than this share of the rounds.
_LEAST_SHARE = 1e-3
_MAX_MENDS = 8
# A battery this empty is priced as if it were no emptier.
_LEAST_J = 1e-30


def scarcity(left_j: Floats) -> Floats:
    """The price of a joule that makes each toll a share of what is left: 0 on mains."""
    return 1 / np.maximum(left_j, _LEAST_J)


class Schedule:
    """The rounds so far, and the energy that they leave."""

    def __init__(self, book: PhaseBook) -> None:
        self._book = book
        self.left_j = book.problem.energy_j.copy()
        self.counts: dict[RoundTree, float] = {}
        self.rounds = 0.0

    @property
    def _least_rounds(self) -> float:
        return max(1.0, float(np.floor(_LEAST_SHARE * self.rounds)))

    def is_close_to(self, bound: float) -> bool:
        return self.rounds >= bound * (1 - CLOSE_ENOUGH)

    def run(self, tree: RoundTree, most: float = inf) -> float:
        """Uses `tree` for `most` rounds, or until one of its batteries ends; says for how many."""
        costs_j = self._book.costs_j(tree)
        rounds = min(most, self._book.rounds(tree, self.left_j))
        if rounds < self._least_rounds and tree not in self.counts:
            return 0.0
        self.counts[tree] = self.counts.get(tree, 0.0) + rounds
        self.rounds += rounds
        if rounds < inf:
            self.left_j = np.maximum(0.0, self.left_j - rounds * costs_j)
        return rounds

    def rebuild(
        self, build: Builder, pricing: Pricing, countdown: Countdown, batch: float = inf
    ) -> "Schedule":
        """Builds a tree on what is left and uses it for `batch` rounds, until there is no tree.

        Once time is up, the tree in hand is used to its end.
        """
        while self.rounds < inf and countdown.left_s:
            tree = self.payable_tree(build, pricing(self.left_j))
            if tree is None or not self.run(tree, max(batch, self._least_rounds)):
                break
            if not countdown.left_s:
                self.run(tree)
        return self

    def payable_tree(self, build: Builder, tolls: Tolls) -> RoundTree | None:
        """A tree that the batteries can keep up for long enough to be worth having."""
        problem, needed = self._book.problem, self._least_rounds
        tolls = problem.within(tolls, self.left_j / needed)
        for _ in range(_MAX_MENDS):
            tree = build(problem, tolls)
            if tree is None:
                break
            short = rounds_within(self.left_j, self._book.costs_j(tree)) < needed
            if not short.any():
                return tree
            # A node that can pay for each of its duties alone may not manage them together.
            links = np.array(tree.links, dtype=np.intp)
            relays = np.isin(np.arange(len(short)), problem.receiver[links])
            tolls.receive[short & relays] = inf
            tolls.link[links[(short & ~relays)[problem.sender[links]]]] = inf
        return None


def single_tree(book: PhaseBook, build: Builder, tolls: Tolls) -> Schedule:
    """One tree, used until a battery ends. If none can last a round, one with no rounds."""
    schedule = Schedule(book)
    tree = schedule.payable_tree(build, tolls) or build(book.problem, tolls)
    assert tree is not None, "every event of a problem has a source with a route"
    schedule.counts[tree] = 0.0
    schedule.run(tree)
    return schedule


def longest(*schedules: Schedule) -> Schedule:
    """The one with the most rounds, and the first among equals."""
    return max(schedules, key=lambda schedule: schedule.rounds)


def recounted(book: PhaseBook, known_rounds: float, countdown: Countdown) -> Schedule:
    """The best mix of the trees in `book` by linear programming, rounded down to whole rounds.

    `known_rounds`, which some mix reaches, sets the scale.
    """
    energy_j, program = book.problem.energy_j, Program()
    trees = [tree for tree in book.trees if 0 < book.rounds(tree) < inf]
    for _ in energy_j:
        program.row({}, upper=1.0)
    for tree in trees:
        loads = known_rounds * book.costs_j(tree) * scarcity(energy_j)
        program.variable(-1.0, rows={node: load for node, load in enumerate(loads) if load})
    schedule, values = Schedule(book), program.solve(countdown.left_s).values
    if values is not None:
        for index in np.argsort(-values, kind="stable"):
            schedule.run(trees[index], float(np.floor(values[index] * known_rounds + 1e-6)))
    return schedule
