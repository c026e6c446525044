"""The planner's own time limit. A deadline is an alarm's, and never this."""

from math import inf
from time import monotonic


class Countdown:
    """Runs out when `share` of the limit has passed. With no limit it never does."""

    def __init__(self, time_limit_s: float | None, share: float = 1.0) -> None:
        self._ends_s = inf if time_limit_s is None else monotonic() + share * time_limit_s

    @property
    def left_s(self) -> float:
        return max(0.0, self._ends_s - monotonic())
