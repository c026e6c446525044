"""Turns a mix into phases whose intervals and powers are those of the full model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.plan import Phase
from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.effort import Effort
from wakeplan.planning.search.mix import Mix, weighted_sum
from wakeplan.planning.search.shares import ShareProgram

_BALANCING_ROUNDS = 5
# Phases that come this close to the estimate leave nothing to correct.
_CLOSE_ENOUGH = 1.003
# Where an idle battery ends first, a sum of shares that rounds up would lose to any single phase.
_JUST_UNDER_ONE = 1 - 1e-13


class Turns(NamedTuple):
    """Phases with their shares, and the highest load that they put on a battery."""

    top_load: float
    phases: tuple[Phase, ...]


def shared(drain: Drain, phases: Sequence[Phase], powers_w: Sequence[Floats], most: int) -> Turns:
    """At most `most` of these phases, with the shares that last longest."""
    shares = ShareProgram(drain, powers_w).few_shares(most)
    top_load = drain.loads(weighted_sum(shares, np.array(powers_w))).max()
    if np.count_nonzero(shares) > 1:
        shares *= _JUST_UNDER_ONE
    used = (replace(phases[i], share=shares.item(i)) for i in np.flatnonzero(shares).tolist())
    return Turns(top_load, tuple(used))


def judged(
    mix: Mix, effort: Effort, others: Sequence[Phase], most_phases: int, rounds: int
) -> Turns:
    """The best of the mix and `others`. True powers correct the prices, round by round."""
    searcher, drain = mix.searcher, mix.drain
    all_trees = [searcher.trees_of(candidate.forests) for candidate in mix.candidates]
    phases, powers_w = list(others), [searcher.powers_w(phase) for phase in others]
    hoped_load, results = mix.top_load, []
    for rounds_left in reversed(range(rounds)):
        fresh = [searcher.phase_of(trees, mix.prices) for trees in all_trees]
        fresh_w = [searcher.powers_w(phase) for phase in fresh]
        phases += fresh
        powers_w += fresh_w
        # Thinning many phases to few can lose more than it gains, so the fresh ones also go alone.
        results.append(shared(drain, fresh, fresh_w, most_phases))
        priced = searcher.options.intervals != "uniform"
        settled = results[-1].top_load <= _CLOSE_ENOUGH * hoped_load
        if settled or not (rounds_left and priced and effort.has_time_to_judge(len(fresh))):
            break
        mix = mix.fitted()
        estimates_w = mix.powers_w
        corrections = np.divide(
            fresh_w, estimates_w, np.ones_like(estimates_w), where=estimates_w > 0
        )
        mix = mix.settled(range(_BALANCING_ROUNDS), corrections)
    results.append(shared(drain, phases, powers_w, most_phases))
    return min(results, key=lambda turns: turns.top_load)
