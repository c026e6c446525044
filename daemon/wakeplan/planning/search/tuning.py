"""Anneals the phases of a mix in turn, each at the prices that the others leave it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.search.mix import LEAST_DUAL, Mix, weighted_sum
from wakeplan.planning.search.searcher import Candidate, Job

_MOVES_PER_NODE = 15
_LAST_HEAT = 0.012
_BALANCING_ROUNDS = 3
_NORM = 30
# Tuning goes on from a mix that is this much worse than the best, to get out of a hollow.
_SETBACK = 1.02
# A node's price rises as it takes on a duty. A search pays the one at this point of the rise.
_PART_OF_A_DUTY = 0.8


def tuned(mix: Mix, steps: Iterable[float], width: int, first_heat: float, fixed: int) -> Mix:
    """The mix after `width` phases are searched in each step. The first `fixed` never are."""
    searcher, count, turn = mix.searcher, len(mix.candidates), fixed
    moves, roster, best = _MOVES_PER_NODE * searcher.size, _Roster(mix), mix
    for done in steps:
        if turn >= count:
            mix = roster.mix().balanced(_BALANCING_ROUNDS)
            best = min(best, mix, key=_strain)
            mix, turn = mix.resized(count, fixed), fixed
            if _strain(mix) > _SETBACK * _strain(best):
                mix = best
            roster = _Roster(mix)
        heat = first_heat * (_LAST_HEAT / first_heat) ** done
        phases = range(turn, min(turn + width, count))
        jobs = [
            Job(mix.candidates[phase].forests, roster.prices_for(phase), moves, (heat, heat / 2))
            for phase in phases
        ]
        for phase, job, found in zip(phases, jobs, searcher.improve_all(jobs), strict=True):
            roster.put(phase, found, job.prices)
        turn += width
    return min(best, roster.mix().balanced(_BALANCING_ROUNDS), key=_strain)


def _strain(mix: Mix) -> float:
    """A high norm of the loads: near the highest load that more balancing would leave."""
    loads = mix.drain.loads(weighted_sum(mix.shares, mix.powers_w))
    top = loads.max() or 1.0
    return float(top * ((loads / top) ** _NORM).sum() ** (1 / _NORM))


class _Roster:
    """Each battery's duty in each phase, from which prices follow as phases change one by one."""

    def __init__(self, mix: Mix) -> None:
        self._mix, self._candidates = mix, list(mix.candidates)
        extras = mix.drain.extra_loads(mix.powers_w)
        self._room = mix.room(weighted_sum(mix.shares, extras))
        self._stakes = mix.shares * np.sqrt(mix.costs(mix.powers_w))
        self._duties = np.array([_duties(extra, mix.duals) for extra in extras])
        self._total = weighted_sum(self._stakes, self._duties)
        relays = sum(np.count_nonzero(candidate.relays) for candidate in mix.candidates)
        self._usual_duty = self._duties.sum() / max(relays, 1)

    def prices_for(self, phase: int) -> Floats:
        """Prices as if the phase chose all its relays anew. A node with no duty yet is not free."""
        change = self._stakes[phase] * (_PART_OF_A_DUTY * self._usual_duty - self._duties[phase])
        return self._mix.drain.weights * self._duals(self._total + change)

    def put(self, phase: int, found: Candidate, prices: Floats) -> None:
        drain = self._mix.drain
        duties = _duties(drain.extra_loads(found.powers_w), prices / drain.weights)
        self._total += self._stakes[phase] * (duties - self._duties[phase])
        self._duties[phase], self._candidates[phase] = duties, found

    def mix(self) -> Mix:
        mix = replace(self._mix, candidates=self._candidates, duals=self._duals(self._total))
        return mix.fitted().with_stakes(self._stakes)

    def _duals(self, total: Floats) -> Floats:
        duals: Floats = (np.maximum(total, 0) / self._room) ** 2
        return np.maximum(duals / (duals.max() or 1.0), LEAST_DUAL)


def _duties(extra_loads: Floats, duals: Floats) -> Floats:
    duties: Floats = extra_loads * np.sqrt(duals / max((extra_loads * duals).sum(), 1e-100))
    return duties
