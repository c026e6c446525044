"""Annealing runs that cool side by side, each on a core."""

from collections.abc import Iterable, Sequence
from functools import partial

from wakeplan.model.arrays import Floats
from wakeplan.model.plan import Tree
from wakeplan.planning.search.searcher import Candidate, Job, Searcher
from wakeplan.planning.search.threads import on_all_cores

HOT, WARM, COLD = 0.2, 0.05, 0.01
# Moving every node from its parent in force must save this share of the power.
_RELUCTANCE = 0.03


class Chain:
    """One run from `start`. It shuns changes from `in_force`, and remembers its best candidate."""

    def __init__(
        self,
        searcher: Searcher,
        prices: Floats,
        start: Sequence[Tree],
        first_heat: float,
        in_force: Sequence[Tree] = (),
    ) -> None:
        self._searcher, self._prices, self._first_heat = searcher, prices, first_heat
        self._anchors = searcher.anchors_at(in_force, _RELUCTANCE) if in_force else None
        self._best = self._current = searcher.improve(searcher.forests_like(start), prices)

    def _cost(self, candidate: Candidate) -> float:
        return float((self._prices * candidate.powers_w).sum())

    @property
    def least_cost(self) -> float:
        return self._cost(self._best)

    def best_trees(self) -> tuple[Tree, ...]:
        return self._searcher.trees_of(self._best.forests)

    def step(self, done: float, moves: int) -> None:
        """Searches on, as hot as it should be with this part of the run behind it."""
        heat = self._first_heat * (COLD / self._first_heat) ** done
        job = Job(self._current.forests, self._prices, moves, (heat, 0.8 * heat), self._anchors)
        self._current = self._searcher.improve_all([job])[0]
        self._best = min(self._best, self._current, key=self._cost)


def cool(chains: Sequence[Chain], steps: Iterable[float], moves: int) -> None:
    """Takes every chain through `steps`, of so many moves each."""
    for done in steps:
        on_all_cores([partial(chain.step, done, moves) for chain in chains])
