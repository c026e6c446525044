"""Linear and integer programs on HiGHS, written a variable and a row at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf

import highspy
import numpy as np

from wakeplan.errors import WakeplanError
from wakeplan.model.arrays import Floats

# Coefficients by the index of their variable or row.
Terms = Mapping[int, float]

# New columns leave the last solution feasible, which suits this `simplex_strategy`.
PRIMAL_SIMPLEX = 4
# Presolve and the dearer heuristics would escape the limit on branches.
ONLY_BRANCHING: Mapping[str, float | str | bool] = {
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

_Status = highspy.HighsModelStatus
_STOPPED = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kIterationLimit)


@dataclass(frozen=True, slots=True)
class Solution:
    """`values` is None if no solution was found. `bound` is proven, and infinite if none exists."""

    values: Floats | None
    duals: Floats | None
    objective: float
    bound: float
    is_optimal: bool


class Program:
    """A program that minimises. It may grow between solves, and each starts from the last."""

    def __init__(self, **highs_options: float | str | bool) -> None:
        self._highs = highspy.Highs()
        self._is_integer = False
        for name, value in {"output_flag": False, "parallel": "off", **highs_options}.items():
            self._highs.setOptionValue(name, value)

    def variable(
        self,
        cost: float = 0.0,
        lower: float = 0.0,
        upper: float = inf,
        *,
        integer: bool = False,
        rows: Terms | None = None,
    ) -> int:
        index: int = self._highs.getNumCol()
        self._highs.addCol(cost, lower, upper, *_sparse(rows or {}))
        if integer:
            self._highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
            self._is_integer = True
        return index

    def row(self, terms: Terms, lower: float = -inf, upper: float = inf) -> int:
        index: int = self._highs.getNumRow()
        self._highs.addRow(lower, upper, *_sparse(terms))
        return index

    def set_costs(self, costs: Terms) -> None:
        self._highs.changeColsCost(*_sparse(costs))

    def set_bounds(self, variable: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(variable, lower, upper)

    def solve(
        self, time_s: float = inf, *, max_branches: int | None = None, start: Terms | None = None
    ) -> Solution:
        """`max_branches` limits an integer program's effort in a way that, unlike time, repeats."""
        highs = self._highs
        # HiGHS counts a linear program's limit from its first solve, an integer one's from each.
        spent_s = 0.0 if self._is_integer else highs.getRunTime()
        highs.setOptionValue("time_limit", spent_s + max(time_s, 1e-3))
        highs.setOptionValue("mip_max_nodes", 2**31 - 1 if max_branches is None else max_branches)
        if start:
            highs.setSolution(*_sparse(start))
        highs.run()
        status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status == _Status.kInfeasible:
            return Solution(None, None, inf, inf, is_optimal=False)
        is_optimal = status in (_Status.kOptimal, _Status.kModelEmpty)
        if not is_optimal and status not in _STOPPED:
            raise WakeplanError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        has_values = is_optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
        objective = info.objective_function_value if has_values else inf
        linear_bound = objective if is_optimal else -inf
        return Solution(
            values=np.array(found.col_value) if has_values else None,
            duals=np.array(found.row_dual) if is_optimal and not self._is_integer else None,
            objective=objective,
            bound=info.mip_dual_bound if self._is_integer else linear_bound,
            is_optimal=is_optimal,
        )


def _sparse(terms: Terms) -> tuple[int, Iterable[int], Iterable[float]]:
    count = len(terms)
    return count, np.fromiter(terms, np.int32, count), np.fromiter(terms.values(), float, count)
