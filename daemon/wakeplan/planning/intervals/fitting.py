"""Fits intervals to whole ticks and to the true distribution of each route's delay.

Lossy routes are judged by the same arithmetic as in `verify`, so what passes here passes there.
"""

import numpy as np

from wakeplan.model.arrays import Floats, Ints
from wakeplan.model.delay import Delay
from wakeplan.planning.intervals.problem import Problem

# An interval is stretched until less than a tick, or less than this share of it, is left to gain.
_PRECISION = 1e-3
_ROUNDING = 1e-10


class Fit:
    """Intervals at which every route is in time, and the time that each route has to spare."""

    def __init__(self, problem: Problem, intervals_s: Floats) -> None:
        """Rounds `intervals_s` down, and shortens those on a late route until it is in time."""
        self._problem, routes = problem, problem.routes
        self.intervals_s = problem.rounded_down(intervals_s)
        self._delays: dict[int, Delay] = {}
        self._entries = np.argsort(routes.relay, kind="stable")
        counts = np.bincount(routes.relay, minlength=len(intervals_s))
        self._entry_bounds = [0, *np.cumsum(counts).tolist()]
        cut = _PRECISION
        while True:
            self._spare_s = self._all_spare_s()
            late = self._least_spare_s() < 0
            shorter_s = problem.rounded_down(self.intervals_s * (1 - cut))
            changed = np.flatnonzero(late & (shorter_s < self.intervals_s))
            if not len(changed):
                break
            for relay in changed.tolist():
                self._forget(self._entries_of(relay))
            self.intervals_s[changed] = shorter_s[changed]
            cut = min(1.0, 2.5 * cut)

    def stretch(self) -> Floats:
        """Hands out all the time that is left, in every subtree, and gives the intervals."""
        problem, routes = self._problem, self._problem.routes
        lossy = np.bincount(routes.relay, routes.lossy[routes.route], len(self.intervals_s)) > 0
        if problem.tick_s:
            # What rounding took goes back a tick at a time, first to where it saves most.
            saving_w = problem.powers_w(self.intervals_s) - problem.powers_w(
                self.intervals_s + problem.tick_s
            )
            for relay in self._stretchable(np.argsort(-saving_w)):
                if not lossy[relay] or problem.tick_s > 0.01 * self.intervals_s[relay]:
                    self._stretch_one(relay, problem.tick_s)
        # The outermost relays go first. They leave so little that most others can be passed over.
        route_counts = np.diff(self._entry_bounds)
        order = np.lexsort((-problem.powers_w(self.intervals_s), route_counts))
        for part in np.array_split(order, 1 + min(5, len(order) // 50)):
            for relay in self._stretchable(part):
                self._stretch_one(relay, np.inf)
        return problem.rounded_down(self.intervals_s)

    def _stretchable(self, order: Ints) -> list[int]:
        problem = self._problem
        headroom_s = problem.longest_s - self.intervals_s
        spare_s = self._least_spare_s()
        worthwhile = spare_s >= np.maximum(problem.tick_s, _PRECISION * self.intervals_s)
        relays: list[int] = order[(worthwhile & (headroom_s > 0))[order]].tolist()
        return relays

    def _stretch_one(self, relay: int, most_s: float) -> None:
        """Lengthens one interval by all that its routes allow, up to `most_s`, by bisection."""
        problem, tick_s = self._problem, self._problem.tick_s
        entries = self._entries_of(relay)
        through = problem.routes.route[entries]
        limit_s = min(most_s, problem.longest_s.item(relay) - self.intervals_s.item(relay))
        least_s = min(limit_s, max(tick_s, _PRECISION * self.intervals_s.item(relay)))
        share = 1.0
        while True:
            # Every packet waits for this relay at least once, so no route can give more.
            limit_s = min([limit_s, *self._spare_s[through].tolist()])
            step_s = max(least_s, share * limit_s)
            if tick_s:
                step_s = int(step_s / tick_s + 1e-6) * tick_s
            if step_s <= 0 or limit_s < least_s * (1 - 1e-9):
                return
            if self._lengthen(relay, step_s, entries, through):
                limit_s -= step_s
            else:
                limit_s, share = step_s - (tick_s or least_s / 2), 0.5

    def _lengthen(self, relay: int, step_s: float, entries: Ints, through: Ints) -> bool:
        """Lengthens the interval, unless that makes a route late."""
        before_s = self.intervals_s[relay]
        self.intervals_s[relay] += step_s
        spare_s = self._spare_s[through] - step_s
        lossy = self._problem.routes.lossy[through].nonzero()[0]
        if len(lossy):
            forgotten = self._forget(entries)
            for place in lossy[np.argsort(spare_s[lossy])].tolist():
                spare_s[place] = self._lossy_spare_s(through[place])
                if spare_s[place] < 0:
                    self.intervals_s[relay] = before_s
                    self._delays.update(forgotten)
                    return False
        self._spare_s[through] = spare_s
        return True

    def _entries_of(self, relay: int) -> Ints:
        return self._entries[self._entry_bounds[relay] : self._entry_bounds[relay + 1]]

    def _forget(self, entries: Ints) -> dict[int, Delay]:
        """Drops, and gives, the known delays that pass through these entries of the routes."""
        routes, dropped = self._problem.routes, {}
        for entry in entries[routes.lossy[routes.route[entries]]].tolist():
            for hop in routes.hop[routes.first[routes.route[entry]] : entry + 1].tolist():
                if hop in self._delays:
                    dropped[hop] = self._delays.pop(hop)
        return dropped

    def _least_spare_s(self) -> Floats:
        return self._problem.routes.least_by_relay(self._spare_s, len(self.intervals_s))

    def _all_spare_s(self) -> Floats:
        routes = self._problem.routes
        waits_s = self.intervals_s[routes.relay] + self._problem.hops.hop_time_s
        spare_s = routes.deadline_s * (1 + _ROUNDING) - routes.sums(waits_s)
        for route in np.flatnonzero(routes.lossy).tolist():
            spare_s[route] = self._lossy_spare_s(route)
        return spare_s

    def _lossy_spare_s(self, route: int) -> float:
        problem, routes = self._problem, self._problem.routes
        start = routes.hop.item(routes.first[route])
        delay = problem.hops.extend(self._delays, start, self.intervals_s)
        deadline_s: float = routes.deadline_s.item(route)
        return deadline_s * (1 + _ROUNDING) - delay.quantile_s(problem.confidence)
