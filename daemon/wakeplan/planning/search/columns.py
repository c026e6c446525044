"""Column generation: the share program prices each battery, and the search answers with a phase."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.mix import Mix, weighted_sum
from wakeplan.planning.search.searcher import Candidate, Job, Searcher
from wakeplan.planning.search.shares import ShareProgram

_MOVES_PER_NODE = 30
_HEAT = (0.1, 0.01)
# Raw duals price a few batteries and give the rest away, which the next phase then burns out.
_SMOOTHING = 0.85
_DUAL_FLOOR = 0.05


def generate_columns(
    searcher: Searcher,
    starts: list[Candidate],
    steps: Iterable[float],
    width: int,
    most_phases: int,
) -> Mix:
    """The best few among `starts` and `width` new phases for each step."""
    pool = [_judged(searcher, candidate) for candidate in starts]
    drain = Drain.of(searcher.mesh).fitted_to(pool[0].powers_w)
    program = ShareProgram(drain, [candidate.powers_w for candidate in pool])
    count = len(drain.weights)
    centre = np.full(count, 1 / count)
    for _ in steps:
        shares, duals = program.solve()
        powers_w = np.array([candidate.powers_w for candidate in pool])
        if drain.hides_others(mixed_w := weighted_sum(shares, powers_w)):
            drain = drain.fitted_to(mixed_w)
            program = ShareProgram(drain, powers_w)
            duals = program.solve()[1]
        centre = _SMOOTHING * centre + (1 - _SMOOTHING) * duals
        prices = drain.weights * (centre + _DUAL_FLOOR / count)
        nearest = np.resize(np.argsort((powers_w * prices).sum(axis=1), kind="stable"), width)
        moves = _MOVES_PER_NODE * searcher.size
        jobs = [Job(pool[index].forests, prices, moves, _HEAT) for index in nearest]
        for found in searcher.improve_all(jobs):
            pool.append(_judged(searcher, found))
            program.add(pool[-1].powers_w)
    shares = program.few_shares(most_phases)
    kept = [pool[index] for index in np.flatnonzero(shares)]
    return Mix(searcher, drain, kept, shares[shares > 0], centre + _DUAL_FLOOR / count)


def _judged(searcher: Searcher, candidate: Candidate) -> Candidate:
    """The search gives each relay its own interval, so under `uniform` its powers are no guide."""
    if searcher.options.intervals != "uniform":
        return candidate
    phase = searcher.phase_of(searcher.trees_of(candidate.forests))
    return replace(candidate, powers_w=searcher.powers_w(phase))
