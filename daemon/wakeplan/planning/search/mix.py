"""Phases that share the lifetime, and how they are tuned to each other.

With the trees fixed, one price for each battery suits all phases at once. A relay's power falls
with the root of its price, so on a chain of relays

    load x share = duty x stake / root of price

where a phase's stake is its share x the root of its cost, and the duty depends on the tree alone.
Other trees come close. So one step finds the price that just fills each battery.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.searcher import Candidate, Job, Searcher

# Without a floor, batteries that have room would be emptied for next to no gain.
LEAST_DUAL = 1e-3
_LEAST_ROOM = 2e-3
_MOST_STEP = 2.0
# A full step would be 2. It overshoots where poor links or limits hold an interval.
_PRICE_STEP = 1.4
# A phase with less than this part of an even share gives way to a copy of a large one.
_LEAST_PART = 0.25


@dataclass(frozen=True, slots=True)
class Mix:
    """`duals` are the prices of the batteries' loads."""

    searcher: Searcher
    drain: Drain
    candidates: Sequence[Candidate]
    shares: Floats
    duals: Floats

    @classmethod
    def unpriced(cls, searcher: Searcher, candidates: Sequence[Candidate], shares: Floats) -> "Mix":
        """These phases with equal duals, ready for balancing."""
        shares = np.maximum(shares, 1e-6)
        shares /= shares.sum()
        powers_w = weighted_sum(shares, np.array([each.powers_w for each in candidates]))
        drain = Drain.of(searcher.mesh).fitted_to(powers_w)
        return cls(searcher, drain, candidates, shares, np.ones(len(powers_w)))

    @property
    def prices(self) -> Floats:
        return self.drain.weights * self.duals

    @property
    def powers_w(self) -> Floats:
        return np.array([candidate.powers_w for candidate in self.candidates])

    @property
    def top_load(self) -> float:
        """The lower, the longer the first battery lasts."""
        return self._top_load(self.powers_w)

    def costs(self, powers_w: Floats) -> Floats:
        """What each phase costs above idling."""
        costs: Floats = (self.drain.extra_loads(powers_w) * self.duals).sum(axis=1)
        return np.maximum(costs, 1e-100)

    def fitted(self) -> "Mix":
        """The same trees with the intervals that suit the prices."""
        prices = self.prices
        jobs = [Job(candidate.forests, prices) for candidate in self.candidates]
        return replace(self, candidates=self.searcher.improve_all(jobs))

    def with_stakes(self, stakes: Floats, corrections: Floats | float = 1.0) -> "Mix":
        """The same phases with the shares that give them these stakes."""
        shares = stakes / np.sqrt(self.costs(corrections * self.powers_w))
        return replace(self, shares=shares / shares.sum())

    def balanced(self, rounds: int, corrections: Floats | float = 1.0) -> "Mix":
        """The same trees with better prices and shares. `corrections` multiply the powers."""
        mix = self
        for _ in range(rounds):
            powers_w = corrections * mix.powers_w
            # Cheap phases gain: each one's next stake is its present share.
            stakes, shares = mix.shares, mix.with_stakes(mix.shares, corrections).shares
            used = weighted_sum(shares, self.drain.extra_loads(powers_w))
            duals = (
                mix.duals
                * np.clip(used / mix.room(used), 1 / _MOST_STEP, _MOST_STEP) ** _PRICE_STEP
            )
            duals = np.maximum(duals / duals.max(), LEAST_DUAL)
            mix = replace(mix, duals=duals).fitted().with_stakes(stakes, corrections)
        return mix

    def settled(self, rounds: Iterable[object], corrections: Floats | float = 1.0) -> "Mix":
        """The longest-lasting mix that these rounds of balancing meet."""
        mixes = accumulate(rounds, lambda mix, _: mix.balanced(1, corrections), initial=self)
        return min(mixes, key=lambda mix: mix._top_load(corrections * mix.powers_w))

    def _top_load(self, powers_w: Floats) -> float:
        return float(self.drain.loads(weighted_sum(self.shares, powers_w)).max())

    def room(self, used: Floats) -> Floats:
        """The load above idling that each battery can take, if all are to end together."""
        idle, duals = self.drain.idle_loads, self.duals * (used > 0)
        level = max((duals * (idle + used)).sum() / (duals.sum() or 1.0), idle.max(), 1e-100)
        room: Floats = np.maximum(level - idle, _LEAST_ROOM * level)
        return room

    def resized(self, count: int, fixed: int = 0) -> "Mix":
        """`count` phases: small ones go, and large ones are split. The first `fixed` stay first."""
        rank = np.where(np.arange(len(self.shares)) < fixed, np.inf, self.shares)
        copies = (rank >= min(_LEAST_PART / count, rank.max())).astype(int)
        copies[np.argsort(-rank, kind="stable")[count:]] = 0
        for _ in range(count - copies.sum()):
            copies[np.argmax(self.shares / (copies + 1))] += 1
        kept = np.repeat(np.arange(len(copies)), copies)
        shares = self.shares[kept] / copies[kept]
        candidates = [self.candidates[index] for index in kept.tolist()]
        return replace(self, candidates=candidates, shares=shares / shares.sum())

    def led_by(self, candidate: Candidate) -> "Mix":
        """The same phases after this one, which gets an even share."""
        shares = np.append(self.shares.mean(), self.shares)
        return replace(self, candidates=[candidate, *self.candidates], shares=shares / shares.sum())


def weighted_sum(shares: Floats, rows: Floats) -> Floats:
    """`shares @ rows` without BLAS, whose last bits depend on the number of cores."""
    total: Floats = (shares[:, None] * rows).sum(axis=0)
    return total
