"""When to plan: soon after a cause, but ever more slowly while causes keep coming."""

from math import inf

from wakeplan.control.settings import ControlSettings
from wakeplan.control.snapshot import ReplanCause

# Causes come in groups, such as the nodes that join at power-up; one plan should answer them all.
_GATHER_S = 0.5
_LONGEST_PAUSE_S = 3600.0


class Pacing:
    def __init__(self, settings: ControlSettings) -> None:
        self.settings = settings
        self._pause_s = 0.0
        self._planned_s = -inf
        self._changed_s = -inf
        self._wanted_s = inf
        self._cause: ReplanCause = "period"

    @property
    def due_s(self) -> float:
        if self._cause == "request":
            return self._wanted_s
        wanted_s = max(self._wanted_s, self._planned_s + self._pause_s)
        return min(wanted_s, self._periodic_s)

    @property
    def _longest_pause_s(self) -> float:
        return min(_LONGEST_PAUSE_S, self.settings.silence_s / 4)

    @property
    def _periodic_s(self) -> float:
        if self._planned_s == -inf:
            return inf
        # A join or a death gets a quick repair, and estimates improve fastest just after one. So
        # the first full searches come sooner.
        settling_s = max(self.settings.silence_s / 3, 2 * (self._planned_s - self._changed_s))
        return self._planned_s + min(self.settings.period_s, settling_s)

    def want(self, now_s: float, cause: ReplanCause) -> None:
        if cause in ("join", "death"):
            self._changed_s = now_s
        if cause == "request":
            self._wanted_s, self._cause = now_s, cause
        elif self._wanted_s == inf:
            self._wanted_s, self._cause = now_s + min(_GATHER_S, self._longest_pause_s), cause

    def start(self, now_s: float) -> ReplanCause:
        """Notes that planning starts, and gives its cause."""
        cause = self._cause
        if cause not in ("period", "request"):
            is_calm = now_s - self._planned_s > 4 * self._pause_s
            doubled_s = 2 * (_GATHER_S if is_calm else self._pause_s)
            self._pause_s = min(doubled_s, self._longest_pause_s)
        self._planned_s, self._wanted_s, self._cause = now_s, inf, "period"
        return cause
