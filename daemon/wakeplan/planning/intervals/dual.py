"""Solves the problem where each route's delay is a weighted sum of its waits, through its dual.

Each route has a multiplier. A relay's load L is the weighted sum of those of the routes through
it, and its best interval under that load is sqrt(wake / (L + strobe)), clipped to its limits. A
route that is too slow raises its multiplier and one with time to spare lowers it. Any multipliers
give a lower bound on the power, so the search stops on a proven gap.
"""

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.intervals.problem import Problem

_MAX_ROUNDS = 3000
_ROUNDS_BETWEEN_CHECKS = 8
_MAX_LOG_STEP = 1.0
_MOMENTUM = 0.85
_TINY = 1e-300
_HEAD_START_ROUNDS = 30
_HEAD_START_POWER = 4.0
_HEAD_START_MOMENTUM = 0.5


class LinearProblem:
    """`problem`, with each entry of its routes counted `waits` times."""

    def __init__(self, problem: Problem, waits: Floats) -> None:
        routes = problem.routes
        self._problem, self._waits = problem, waits
        self._least_s = self._sums_s(problem.shortest_s)
        budget_s = routes.deadline_s - problem.hops.hop_time_s * routes.sums(waits)
        self._room_s = np.maximum(budget_s - self._least_s, 0.0)
        self._budget_s = self._least_s + self._room_s
        # No relay can take more than all the room of one of its routes.
        extra_s = np.full(len(problem.wake_j), np.inf)
        np.minimum.at(extra_s, routes.relay, self._room_s[routes.route] / waits)
        self._longest_s = np.minimum(problem.longest_s, problem.shortest_s + extra_s)

    def solve(self, gap: float, multipliers: Floats | None = None) -> tuple[Floats, Floats]:
        """Intervals whose power is within `gap` of the least, and multipliers to start from."""
        problem, routes = self._problem, self._problem.routes
        # Under `floor` a multiplier moves no interval, and over `ceiling` it pins them all.
        floor = self._log_pull(self._longest_s, np.minimum) - 16
        ceiling = self._log_pull(problem.shortest_s, np.maximum) + 1
        if multipliers is None:
            equal_s = self._budget_s / routes.sums(self._waits)
            pull = routes.sums(
                problem.wake_j[routes.relay] / np.bincount(routes.relay)[routes.relay]
            )
            multipliers = pull / np.maximum(equal_s * self._budget_s, _TINY)
        logs = np.clip(np.log(multipliers + _TINY), floor, ceiling)
        bound_w, intervals_s, step = self._respond(logs)
        best_s, best_w = problem.shortest_s, np.inf
        velocity, pace, coasting = np.zeros(len(logs)), 1.0, False
        for round_ in range(_MAX_ROUNDS):
            if round_ % _ROUNDS_BETWEEN_CHECKS == 0:
                fitted_s = self.scaled(intervals_s)
                if (power_w := problem.power_w(fitted_s)) < best_w:
                    best_s, best_w = fitted_s, power_w
                if best_w <= bound_w * (1 + gap):
                    break
            velocity = _MOMENTUM * velocity + pace * step
            trial = np.minimum(np.maximum(logs + velocity, floor), ceiling)
            response = self._respond(trial)
            if response[0] >= bound_w * (1 - 1e-12):
                bound_w, intervals_s, step = response
                velocity, logs, pace, coasting = trial - logs, trial, min(1.0, 1.3 * pace), True
            else:
                velocity, pace, coasting = 0 * velocity, pace if coasting else pace / 2, False
        return best_s, np.exp(logs)

    def head_start(self, gap: float) -> Floats:
        """Multipliers that on shallow trees are mostly within `gap` already.

        If each relay's cost were shared equally among its routes, each route could be solved alone
        and in closed form. From there each multiplier follows a power of its route's delay over
        its budget. That is bolder than `solve`, so it ends as soon as the bound stops rising.
        """
        problem, routes = self._problem, self._problem.routes
        share_j = problem.wake_j / np.maximum(
            np.bincount(routes.relay, None, len(problem.wake_j)), 1
        )
        budget_s = np.maximum(self._budget_s, 1e-30)
        best = trial = (routes.sums(np.sqrt(self._waits * share_j[routes.relay])) / budget_s) ** 2
        best_w, velocity = -np.inf, np.zeros(len(best))
        for _ in range(_HEAD_START_ROUNDS):
            ideal_s = np.sqrt(problem.wake_j / (self._load(trial) + problem.strobe_w_per_s + _TINY))
            intervals_s = np.minimum(np.maximum(ideal_s, problem.shortest_s), self._longest_s)
            delay_s = self._sums_s(intervals_s)
            bound_w = problem.power_w(intervals_s) + float(trial @ (delay_s - budget_s))
            if not bound_w > best_w:
                break
            best, best_w, gain_w = trial, bound_w, bound_w - best_w
            if gain_w < gap / 10 * bound_w:
                break
            step = _HEAD_START_POWER * np.log(delay_s / budget_s + _TINY)
            velocity = _HEAD_START_MOMENTUM * velocity + np.clip(step, -3.0, 1.0)
            trial = best * np.exp(velocity)
        return best

    def scaled(self, intervals_s: Floats) -> Floats:
        """These intervals, each shrunk or stretched as far as its tightest route says."""
        shortest_s = self._problem.shortest_s
        for _ in range(3):
            above_s = intervals_s - shortest_s
            used_s = self._sums_s(above_s)
            factors = np.where(used_s > 0, self._room_s / np.maximum(used_s, 1e-100), 1.0)
            factor = self._problem.routes.least_by_relay(factors, len(above_s))
            intervals_s = np.minimum(
                shortest_s + above_s * np.minimum(factor, 1e9), self._longest_s
            )
        return intervals_s

    def _sums_s(self, intervals_s: Floats) -> Floats:
        routes = self._problem.routes
        return routes.sums(self._waits * intervals_s[routes.relay])

    def _load(self, multipliers: Floats) -> Floats:
        routes, count = self._problem.routes, len(self._problem.wake_j)
        loads = np.bincount(routes.relay, self._waits * multipliers[routes.route], count)
        return loads.astype(np.float64, copy=False)

    def _log_pull(self, intervals_s: Floats, extreme: np.ufunc) -> Floats:
        """For each route, the extreme of the loads that hold its relays at these intervals."""
        wake_j, routes = self._problem.wake_j, self._problem.routes
        paying = wake_j > 0
        logs = np.log(wake_j + ~paying) - 2 * np.log(intervals_s + ~paying)
        if not paying.all():
            logs[~paying] = np.median(logs[paying])
        found: Floats = extreme.reduceat(logs[routes.relay], routes.first)
        return found

    def _respond(self, logs: Floats) -> tuple[float, Floats, Floats]:
        """The lower bound under these multipliers, the intervals, and the step to take next."""
        problem = self._problem
        multipliers = np.exp(logs)
        load = self._load(multipliers)
        pull = load + problem.strobe_w_per_s + _TINY
        ideal_s = np.sqrt(problem.wake_j / pull)
        intervals_s = np.minimum(np.maximum(ideal_s, problem.shortest_s), self._longest_s)
        excess_s = self._sums_s(intervals_s) - self._budget_s
        # Newton's step if all multipliers moved together, held back where few intervals can move.
        give_s = self._sums_s((ideal_s == intervals_s) * intervals_s * load / pull) / 2
        step = excess_s / (give_s + np.abs(excess_s) / _MAX_LOG_STEP + _TINY)
        return problem.power_w(intervals_s) + float(multipliers @ excess_s), intervals_s, step
