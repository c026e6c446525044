"""LRA (Wen, Lin and Kuo): subgradient steps give a bound and trees, and a repair gives a plan."""

from collections.abc import Iterable
from math import ceil, inf

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.rounds.growth import grown_tree
from wakeplan.planning.rounds.phases import PhaseBook
from wakeplan.planning.rounds.problem import RoundTree, Tolls
from wakeplan.planning.rounds.relaxation import Relaxation
from wakeplan.planning.rounds.schedule import Schedule, longest, recounted, scarcity, single_tree
from wakeplan.planning.rounds.settings import LraSettings
from wakeplan.planning.strategy import Progress, Proposal, Task

_FIRST_KAPPA = 2.0
# Most prices are 0. Each gains this share of the mean, so that no tree wastes those batteries.
_PRICE_FLOOR = 0.05
# On a large mesh, candidates and repairs thin out to about this many links searched by each.
_CANDIDATE_WORK = 200_000
_REPAIR_WORK = 1_000_000
# The shares of a time limit by which the steps and the repairs end. Phases need the rest.
_STEPS_END, _REPAIRS_END = 0.4, 0.7


def propose_lra(task: Task, settings: LraSettings) -> Proposal:
    book = PhaseBook(task)
    best, bound = lra_schedule(book, settings, task.options.time_limit_s, task.progress)
    return book.proposal(best.counts, bound)


def lra_schedule(
    book: PhaseBook, settings: LraSettings, limit_s: float | None, progress: Progress
) -> tuple[Schedule, float]:
    """The longest schedule found, and the bound."""
    iterations, patience, steps = settings.iterations, settings.patience, settings.steps
    stepping, repairing, overall = (
        Countdown(limit_s, share) for share in (_STEPS_END, _REPAIRS_END, 1.0)
    )
    problem = book.problem

    def by_scarcity(left_j: Floats) -> Tolls:
        return problem.priced(scarcity(left_j))

    best = single_tree(book, grown_tree, by_scarcity(problem.energy_j))
    best.rebuild(grown_tree, by_scarcity, stepping)
    if best.rounds == inf or not problem.events:
        return best, best.rounds

    relaxation = Relaxation(problem)
    bound, kappa, stalled = relaxation.solve(), _FIRST_KAPPA, 0
    candidates: dict[RoundTree, None] = {}
    tree_work = len(problem.sender) + len(problem.events) * len(problem.covers) / 4
    stride = ceil(iterations * tree_work / _CANDIDATE_WORK)
    repair_stride, repaired_at = iterations * 2 * steps * tree_work / _REPAIR_WORK, 0
    for iteration in range(1, iterations + 1):
        if best.is_close_to(bound):
            break
        progress(0.8 * iteration / iterations)
        relaxation.step(kappa, max(1.0, best.rounds))
        found = relaxation.solve()
        bound, stalled = (found, 0) if found < bound else (bound, stalled + 1)
        prices = relaxation.prices + _PRICE_FLOOR * relaxation.prices.mean()
        if iteration % stride == 0:
            tolls = problem.priced(prices * scarcity(problem.energy_j))
            if tree := grown_tree(problem, problem.within(tolls, problem.energy_j)):
                candidates[tree] = None
        is_last = iteration == iterations or not stepping.left_s
        if is_last or (stalled == patience and iteration >= repaired_at + repair_stride):
            batch = ceil(best.rounds / steps)
            best = longest(best, *_repairs(book, candidates, prices, batch, repairing))
            candidates, repaired_at = {}, iteration
            if settings.recount and 0 < best.rounds < inf:
                mixed = recounted(book, best.rounds, overall)
                best = longest(best, mixed.rebuild(grown_tree, by_scarcity, repairing))
        if is_last:
            break
        if stalled == patience:
            kappa, stalled = kappa / 2, 0
    return best, bound


def _repairs(
    book: PhaseBook,
    candidates: Iterable[RoundTree],
    prices: Floats,
    batch: int,
    countdown: Countdown,
) -> list[Schedule]:
    """The paper's heuristic, and its last step alone, since a poor candidate can spoil the rest.

    The candidates run cheapest first, each until a battery ends. Then trees are built on the
    energy that is left.
    """
    problem, on_battery = book.problem, book.problem.energy_j < inf

    def pricing(left_j: Floats) -> Tolls:
        return problem.priced(prices * scarcity(left_j))

    after_candidates = Schedule(book)
    for tree in sorted(candidates, key=lambda tree: np.sum(book.costs_j(tree)[on_battery])):
        after_candidates.run(tree)
    return [
        schedule.rebuild(grown_tree, pricing, countdown, batch)
        for schedule in (after_candidates, Schedule(book))
    ]
