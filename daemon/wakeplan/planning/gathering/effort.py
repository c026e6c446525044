"""How hard the integer programs are tried. Without a time limit, the limits are counts."""

from dataclasses import dataclass

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.highs import ONLY_BRANCHING, Program, Solution, Terms

# Branches times variables: a small program is searched to its end.
_MAX_WORK = 300_000
# Under a time limit a program may have its usual size for each second left, up to this many.
_MAX_SIZE_FACTOR = 20
_START_COST = 1000.0


@dataclass(frozen=True, slots=True)
class Effort:
    time_limit_s: float | None
    countdown: Countdown

    @classmethod
    def within(cls, time_limit_s: float | None) -> "Effort":
        return cls(time_limit_s, Countdown(time_limit_s))

    def part(self, share: float) -> "Effort":
        """The same, with this share of the time that is left."""
        return self if self.time_limit_s is None else self.within(share * self.countdown.left_s)

    def allows(self, size: int, most: int) -> bool:
        if self.time_limit_s is None:
            return size <= most
        return size <= min(_MAX_SIZE_FACTOR, self.countdown.left_s) * most

    def program(self) -> Program:
        # Strong branching and restarts would escape the limit too.
        return Program(
            **ONLY_BRANCHING, mip_rel_gap=1e-9, mip_pscost_minreliable=0, mip_allow_restart=False
        )

    def solve(self, program: Program, size: int, start: Terms | None = None) -> Solution:
        max_branches = 1 + _MAX_WORK // max(1, size) if self.time_limit_s is None else None
        return program.solve(self.countdown.left_s, max_branches=max_branches, start=start)


def scaled_costs(cost_j: Floats, known_j: float) -> tuple[list[float], float]:
    """Costs in a unit that suits the solver, and that unit, given a solution that costs `known_j`.

    They can span eight orders of magnitude, but an arc far dearer than that solution is no use.
    """
    unit_j = (known_j or float(cost_j.max()) or 1.0) / _START_COST
    return np.minimum(cost_j / unit_j, 1e4 * _START_COST).tolist(), unit_j
