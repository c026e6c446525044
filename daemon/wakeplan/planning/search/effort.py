"""How much work a search does: a fixed amount, or what a time limit allows."""

from collections.abc import Iterator
from time import monotonic

from wakeplan.planning.strategy import Task

# Under a time limit a search stops at this many times its fixed effort: more gains little.
_MOST_EFFORT = 30


class Effort:
    """Cuts the work into stages, each ending at a share of the whole. Only this reads the clock."""

    def __init__(self, task: Task) -> None:
        self._limit_s, self._progress = task.options.time_limit_s, task.progress
        self._began_s, self._share = monotonic(), 0.0
        self._held_s = 0.0

    @property
    def elapsed_s(self) -> float:
        return monotonic() - self._began_s

    def hold_back(self, time_s: float) -> None:
        """Keeps this much of the time limit for the work that follows the stages."""
        self._held_s = time_s

    def affordable(self, count: int, each_s: float) -> int:
        """How many of `count` final steps fit into a third of the time limit."""
        if self._limit_s is None:
            return count
        return max(1, min(count, int(self._limit_s / 3 / max(each_s, 1e-9))))

    def has_time(self, for_s: float) -> bool:
        return self._limit_s is None or self.elapsed_s + for_s < self._limit_s

    def steps(self, count: int, until: float) -> Iterator[float]:
        """The steps of a stage, each as the part of the stage that is done before it."""
        since, self._share = self._share, until
        start_s, end_s = self.elapsed_s, None
        if self._limit_s is not None:
            count *= _MOST_EFFORT
            left_s = self._limit_s - self._held_s - start_s
            end_s = start_s + left_s * (until - since) / (1 - since)
        done = 0.0
        for step in range(count):
            done = max(done, step / count)
            if end_s is not None:
                now_s = self.elapsed_s
                if now_s + (now_s - start_s) / max(step, 1) >= end_s:
                    return
                done = max(done, (now_s - start_s) / (end_s - start_s))
            self._progress(0.9 * (since + done * (until - since)))
            yield done
