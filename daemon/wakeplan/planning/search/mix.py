"""A few phases that share the lifetime, and how they are tuned to each other.

A column is made for one set of prices, and fits the others only by chance. With the trees fixed,
one price for each battery suits all phases at once. Prices and shares are found by minimising a
high norm of the loads, which is a smooth stand-in for the highest load.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wakeplan.model.delay import Floats
from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.searcher import Candidate, Searcher

_NORM = 30
# A relay's load falls with the root of its price, so 2 / (2 + norm) would be Newton's step.
_PRICE_STEP = 1.6 / (2 + _NORM)
_SHARE_STEPS = 3
_LEAST_DUAL = 1e-3

_MOVES_PER_NODE = 30
_HEAT = (0.05, 0.01)
_ROUNDS_AFTER_A_CHANGE = 4
# The other phases can make room, so a battery is not quite full at the highest load.
_FULL_LOAD = 1.1
_DUAL_POWER, _DUAL_FLOOR = 0.3, 0.05


@dataclass(frozen=True, slots=True)
class Mix:
    """`duals` are the prices of the batteries' loads."""

    searcher: Searcher
    drain: Drain
    candidates: Sequence[Candidate]
    shares: Floats
    duals: Floats

    @property
    def prices(self) -> Floats:
        return self.drain.weights * self.duals

    @property
    def powers_w(self) -> Floats:
        return np.array([candidate.powers_w for candidate in self.candidates])

    @property
    def strain(self) -> float:
        """The norm of the loads: lower lasts longer."""
        loads = weighted_sum(self.shares, self.drain.loads(self.powers_w))
        top = loads.max() or 1.0
        return float(top * ((loads / top) ** _NORM).sum() ** (1 / _NORM))

    def balanced(self, rounds: int, corrections: Floats | float = 1.0) -> "Mix":
        """The same trees with better prices and shares. `corrections` multiply the powers."""
        candidates, shares, duals = self.candidates, self.shares, self.duals
        for _ in range(rounds):
            prices = self.drain.weights * duals
            candidates = [self.searcher.improve(each.forests, prices) for each in candidates]
            loads = self.drain.loads(corrections * np.array([each.powers_w for each in candidates]))
            for _ in range(_SHARE_STEPS):
                costs = (loads * _pressures(shares, loads)).sum(axis=1)
                shares = shares * np.maximum(costs, 1e-100) ** (-1 / _NORM)
                shares /= shares.sum()
            duals = duals ** (1 - _PRICE_STEP) * _pressures(shares, loads) ** _PRICE_STEP
            duals = np.maximum(duals / duals.max(), _LEAST_DUAL)
        return Mix(self.searcher, self.drain, candidates, shares, duals)

    def with_new_trees(self, phase: int) -> "Mix":
        """One phase searched again, on what the other phases leave of each battery."""
        searcher, drain, old = self.searcher, self.drain, self.candidates[phase]
        loads = drain.loads(self.powers_w)
        total = weighted_sum(self.shares, loads)
        others = total - self.shares[phase] * (loads[phase] - drain.loads(drain.idle_w))
        # An interval grows with the root of the price, so this makes load go with what is spare.
        prices = drain.weights / (_FULL_LOAD - others / (total.max() or 1.0)) ** 2
        prices *= (self.duals + _DUAL_FLOOR * self.duals.mean()) ** _DUAL_POWER
        new = searcher.improve(old.forests, prices, _MOVES_PER_NODE * searcher.size, _HEAT)
        woken_duals = np.median(self.duals[old.relays]) * (new.relays & ~old.relays)
        candidates = [*self.candidates[:phase], new, *self.candidates[phase + 1 :]]
        mix = Mix(searcher, drain, candidates, self.shares, np.maximum(self.duals, woken_duals))
        return mix.balanced(_ROUNDS_AFTER_A_CHANGE)


def weighted_sum(shares: Floats, rows: Floats) -> Floats:
    """`shares @ rows` without BLAS, whose last bits depend on the number of cores."""
    total: Floats = (shares[:, None] * rows).sum(axis=0)
    return total


def _pressures(shares: Floats, loads: Floats) -> Floats:
    total = weighted_sum(shares, loads)
    pressures: Floats = np.maximum(total / (total.max() or 1.0), 1e-3) ** _NORM
    return pressures
