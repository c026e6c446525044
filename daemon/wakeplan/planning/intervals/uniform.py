"""One interval for all relays. A relay whose cap forbids it takes the shortest that it may."""

from collections.abc import Callable

import numpy as np

from wakeplan.model.delay import Floats
from wakeplan.planning.intervals.problem import Problem

_PRECISION = 1e-10


def uniform_intervals(problem: Problem, under_w: float = np.inf) -> Floats | None:
    """The best single interval; None, and much sooner, if its power is not below `under_w`."""
    routes, hops, at = problem.routes, problem.hops, problem.rounded_down

    def sums_in_time(interval_s: float) -> bool:
        sums_s = routes.sums(at(interval_s)[routes.relay] + hops.hop_time_s)
        return bool(np.all(sums_s <= routes.deadline_s * (1 + 1e-12)))

    low_s = float(problem.shortest_s[problem.shortest_s > 0].min())
    high_s = _cheapest_s(problem, low_s, float(problem.longest_s.max()))
    high_s = _cheapest_s(problem, low_s, _last_s(problem, sums_in_time, low_s, high_s))
    if problem.power_w(at(high_s)) >= under_w:
        return None
    suspects = routes.hop[routes.first[routes.lossy]].tolist()
    if under_w < np.inf:
        # No interval up to this one is cheap enough, even if strobing were free.
        dear_s = _last_s(
            problem,
            lambda s: problem.power_w(at(s)) - problem.strobe_w_per_s @ (at(s) - at(0)) >= under_w,
            low_s,
            high_s,
        )
        if next(hops.missing_deadline(suspects, at(dear_s), problem.confidence), None) is not None:
            return None

    def in_time(interval_s: float) -> bool:
        # A route that is in time at an interval which proves too long needs no further look.
        nonlocal suspects
        late = list(hops.missing_deadline(suspects, at(interval_s), problem.confidence))
        suspects = late or suspects
        return not late

    best_s = at(_cheapest_s(problem, low_s, _last_s(problem, in_time, low_s, high_s)))
    return best_s if problem.power_w(best_s) < under_w else None


def _last_s(problem: Problem, holds: Callable[[float], bool], low_s: float, high_s: float) -> float:
    """The longest interval up to `high_s` for which `holds` is true; `low_s` if there is none."""
    if holds(high_s):
        return high_s
    tick_s = problem.tick_s
    while high_s - low_s > (1.5 * tick_s or _PRECISION * high_s):
        middle_s = (low_s + high_s) / 2
        if tick_s:
            middle_s = round(middle_s / tick_s) * tick_s
        low_s, high_s = (middle_s, high_s) if holds(middle_s) else (low_s, middle_s)
    return low_s


def _cheapest_s(problem: Problem, low_s: float, high_s: float) -> float:
    """The interval of least power in this range. With strobing it need not be the longest.

    Between two relays' shortest intervals the power is wake / x + strobe * x and a constant, so
    each such stretch has one candidate, or two in whole ticks.
    """
    if not problem.strobe_w_per_s.any():
        return high_s
    order = np.argsort(problem.shortest_s)
    order = order[problem.shortest_s[order] > 0]
    from_s = problem.shortest_s[order]
    wake_j = np.cumsum(problem.wake_j[order])
    strobe_w_per_s = np.cumsum(problem.strobe_w_per_s[order])
    best_s = np.sqrt(wake_j / np.maximum(strobe_w_per_s, 1e-100))
    best_s = np.clip(best_s, from_s, np.append(from_s[1:], high_s).clip(from_s))
    if tick_s := problem.tick_s:
        best_s = np.append(np.floor(best_s / tick_s), np.ceil(best_s / tick_s)) * tick_s
    candidates_s: list[float] = np.unique(best_s.clip(low_s, high_s)).tolist()
    return min(candidates_s, key=lambda s: problem.power_w(problem.rounded_down(s)))
