"""Intervals of least power, for all trees together or for each tree alone.

On perfect links a route's delay is the sum of its waits, and the problem is convex. With losses it
is not. There each hop counts 1 + k * sigma times, where sigma is the standard deviation of the
number of wake-ups that it waits for, and the route's own k is set so that this sum equals its true
delay. Solving and setting k are done twice, and `Fit` does the rest.
"""

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.delay import Delay
from wakeplan.planning.intervals.dual import LinearProblem
from wakeplan.planning.intervals.fitting import Fit
from wakeplan.planning.intervals.problem import Problem
from wakeplan.planning.intervals.uniform import uniform_intervals, uniform_may_beat

_GAP = 1e-3
_ROUGH_GAP = 1e-2
_FEW_RELAYS = 50
_CALIBRATIONS = 2
_FIRST_DEVIATIONS = 3.0
# While k is being set, a route is followed to this many times its deadline.
_HORIZON = 1.5


def optimal_intervals(problem: Problem) -> Floats:
    """All trees together; or another method's intervals, where losses or ticks favour those."""
    frugal = problem.without_waste()
    best_s = _solved(frugal)

    def or_better(other_s: Floats) -> Floats:
        if problem.power_w(other_s) >= problem.power_w(best_s):
            return best_s
        return min(Fit(frugal, other_s).stretch(), other_s, key=problem.power_w)

    # Without losses and ticks `merged` cannot win by more than the gap, and it doubles the time.
    proven = not (problem.tick_s or problem.routes.lossy.any())
    if not (proven and len(best_s) > _FEW_RELAYS) and frugal.trees_share_relays:
        best_s = or_better(merged_intervals(problem))
    if uniform_may_beat(problem, problem.power_w(best_s)):
        best_s = or_better(uniform_intervals(problem))
    return best_s


def merged_intervals(problem: Problem) -> Floats:
    """Each tree alone; then each relay takes the shortest interval that any tree gave it."""
    if not problem.trees_share_relays:
        return optimal_intervals(problem)
    frugal = problem.without_waste()
    split, relay = frugal.split_by_tree()
    intervals_s = frugal.longest_s.copy()
    np.minimum.at(intervals_s, relay, _solved(split))
    return Fit(frugal, intervals_s).intervals_s


def _solved(problem: Problem) -> Floats:
    routes = problem.routes
    if not routes.lossy.any():
        linear = LinearProblem(problem, np.ones(len(routes.hop)))
        intervals_s, _ = linear.solve(_GAP, linear.head_start(_GAP))
        return Fit(problem, intervals_s).stretch()
    miss = problem.hops.miss[routes.hop] * routes.lossy[routes.route]
    sigma = np.sqrt(miss) / (1 - miss)
    linear, multipliers = LinearProblem(problem, 1 + _FIRST_DEVIATIONS * sigma), None
    for _ in range(_CALIBRATIONS):
        intervals_s, multipliers = linear.solve(_ROUGH_GAP, multipliers)
        linear = LinearProblem(problem, _calibrated_waits(problem, sigma, intervals_s))
    return Fit(problem, linear.scaled(intervals_s)).stretch()


def _calibrated_waits(problem: Problem, sigma: Floats, intervals_s: Floats) -> Floats:
    """How often each hop of each route must count for the sums to be the true delays."""
    routes, hops = problem.routes, problem.hops
    waits_s = intervals_s[routes.relay] + hops.hop_time_s
    retries_s = np.zeros(len(routes.first))
    sums_s = routes.sums(waits_s)
    delays: dict[int, Delay] = {}
    negligible = 1e-5 * (1 - problem.confidence)
    for route in np.flatnonzero(routes.lossy).tolist():
        start = routes.hop.item(routes.first[route])
        delay = hops.extend(delays, start, intervals_s, _HORIZON, negligible)
        retries_s[route] = (
            min(delay.quantile_s(problem.confidence), delay.horizon_s) - sums_s[route]
        )
    deviations = np.maximum(retries_s, 0) / np.maximum(routes.sums(sigma * waits_s), 1e-100)
    waits: Floats = 1 + deviations[routes.route] * sigma
    return waits
