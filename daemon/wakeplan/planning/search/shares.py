"""The linear program that shares the lifetime among phases.

    minimise t  so that  sum over phases of share x load <= t  for each battery,  shares sum to 1

A load is the part of a battery that a phase uses in unit time, so the lifetime is 1 / t. The dual
value of a battery's row says how much that battery holds the lifetime back.
"""

from collections.abc import Iterable

import highspy
import numpy as np

from wakeplan.errors import WakeplanError
from wakeplan.model.arrays import Floats
from wakeplan.planning.search.drain import Drain

# Loads come scaled to about 1. A phase with a load above this could have no share worth keeping.
_MOST_LOAD = 1e6
# Among mixes that last equally long, prefer the one that spends least in all.
_THRIFT = 1e-3
# A shorter phase does not pay for its rollout.
_LEAST_SHARE = 0.002
_NO_SHARE = 1e-6


class ShareProgram:
    """Phases are added one at a time, and each solve starts from the last."""

    def __init__(self, drain: Drain, powers_w: Iterable[Floats]) -> None:
        # Only loads above the idle ones enter the matrix, which keeps it sparse.
        idle_loads = drain.idle_loads
        self._drain, self._idle, rows = drain, idle_loads, len(idle_loads)
        self._solver = solver = highspy.Highs()
        for option, value in (("output_flag", False), ("parallel", "off"), ("presolve", "off")):
            solver.setOptionValue(option, value)
        lower, upper = np.append(np.full(rows, -np.inf), 1), np.append(-idle_loads, 1)
        solver.addRows(rows + 1, lower, upper, 0, np.zeros(0), np.zeros(0), np.zeros(0))
        solver.addCol(1, 0, np.inf, rows, np.arange(rows), -np.ones(rows))
        for phase_w in powers_w:
            self.add(phase_w)

    def add(self, powers_w: Floats) -> None:
        extra = np.append(np.clip(self._drain.loads(powers_w) - self._idle, 0, _MOST_LOAD), 1)
        rows = np.flatnonzero(extra > 1e-7)
        self._solver.addCol(_THRIFT * extra[:-1].mean(), 0, np.inf, len(rows), rows, extra[rows])

    def solve(self) -> tuple[Floats, Floats]:
        """Each phase's share, and each battery's dual value."""
        solver = self._solver
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            solver.clearSolver()
            solver.run()
        if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            why = solver.modelStatusToString(status)
            raise WakeplanError(f"HiGHS could not share the lifetime among phases: {why}")
        solution = solver.getSolution()
        shares = np.array(solution.col_value[1:])
        # The solver may leave a trace on a phase that is barred, which could then never be dropped.
        shares[shares < _NO_SHARE] = 0
        return shares / shares.sum(), np.maximum(np.negative(solution.row_dual[:-1]), 0)

    def few_shares(self, most: int) -> Floats:
        """Shares of which at most `most` are above 0, and none is tiny. The rest stay at 0."""
        while True:
            shares = self.solve()[0]
            used = int(np.count_nonzero(shares))
            if used == 1 or (used <= most and shares[shares > 0].min() >= _LEAST_SHARE):
                return shares
            kept = used - max(1, (used - most) // 4)
            dropped = 1 + np.argsort(-shares, kind="stable")[kept:]
            zeros = np.zeros(len(dropped))
            self._solver.changeColsBounds(len(dropped), np.sort(dropped), zeros, zeros)
