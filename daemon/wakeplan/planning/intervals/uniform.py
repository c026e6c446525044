"""One interval for all relays. A relay whose cap forbids it takes the shortest that it may."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.intervals.problem import Problem

_PRECISION = 1e-9


def uniform_intervals(problem: Problem) -> Floats:
    """The single interval of least power at which every route is in time."""
    suspects = problem.routes.lossy_starts

    def in_time(interval_s: float) -> bool:
        # A route that is in time at an interval which proves too long needs no further look.
        nonlocal suspects
        late = list(_late(problem, suspects, interval_s))
        suspects = late or suspects
        return not late

    low_s, high_s = _range_s(problem)
    high_s = _last_s(problem, in_time, low_s, _cheapest_s(problem, low_s, high_s))
    return problem.rounded_down(_cheapest_s(problem, low_s, high_s))


def uniform_may_beat(problem: Problem, power_w: float) -> bool:
    """False if no single interval takes less than `power_w`. Far quicker than finding the best."""

    def too_dear(interval_s: float) -> bool:
        # Strobing is counted at its least, so that this can only fall as the interval grows.
        intervals_s = problem.rounded_down(interval_s)
        strobing_w = problem.strobe_w_per_s @ (intervals_s - problem.shortest_s)
        return bool(problem.power_w(intervals_s) - strobing_w >= power_w)

    # Where no limit binds, this is just short of the interval needed, and mostly too long already.
    guess_s = 0.99 * float(problem.wake_j.sum()) / power_w
    if too_dear(guess_s) and not _sums_in_time(problem, guess_s):
        return False
    low_s, high_s = _range_s(problem)
    if too_dear(high_s):
        return False
    needed_s = _last_s(problem, too_dear, low_s, high_s)
    return next(_late(problem, problem.routes.lossy_starts, needed_s), None) is None


def _late(problem: Problem, starts: list[int], interval_s: float) -> Iterator[int]:
    intervals_s = problem.rounded_down(interval_s)
    return problem.hops.missing_deadline(starts, intervals_s, problem.confidence)


def _range_s(problem: Problem) -> tuple[float, float]:
    """The shortest interval of any relay, and the longest that would do if no packet were lost."""
    on_battery = problem.shortest_s > 0
    low_s, high_s = problem.shortest_s[on_battery].min(), problem.longest_s.max()
    return low_s, _last_s(problem, partial(_sums_in_time, problem), low_s, high_s)


def _sums_in_time(problem: Problem, interval_s: float) -> bool:
    routes = problem.routes
    budget_s = routes.deadline_s * (1 + 1e-12) - problem.hops.hop_time_s * routes.lengths
    return bool(np.all(routes.sums(problem.rounded_down(interval_s)[routes.relay]) <= budget_s))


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
