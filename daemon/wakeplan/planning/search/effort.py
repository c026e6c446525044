"""How much work a search does: a fixed amount, or what a time limit allows."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from wakeplan.planning.strategy import Task

# Under a time limit a search stops at this many times its fixed effort: more gains little.
_MOST_EFFORT = 30
# The most of a time limit that is kept for judging phases exactly.
_JUDGING_SHARE = 0.5
# A phase is also checked and verified, and searched trees take longer than the shortest ones.
_CHECKS = 3


class Effort:
    """Cuts the work into stages, each ending at a share of the whole. Only this reads the clock."""

    def __init__(self, task: Task) -> None:
        self._limit_s, self._progress = task.options.time_limit_s, task.progress
        self._began_s, self._share = monotonic(), 0.0
        self._held_s = self._judgement_s = 0.0

    @property
    def _elapsed_s(self) -> float:
        return monotonic() - self._began_s

    @contextmanager
    def timing_a_judgement(self) -> Iterator[None]:
        """Goes round the exact judgement of one phase, to learn how long later ones will take."""
        before_s = self._elapsed_s
        yield
        self._judgement_s = _CHECKS * (self._elapsed_s - before_s)

    def reserve_judgements(self, phases: int, rounds: int) -> int:
        """Keeps time to judge this many phases in each round. Gives how many there is time for."""
        if self._limit_s is None:
            return phases
        most_s = _JUDGING_SHARE * max(0.0, self._limit_s - self._elapsed_s)
        phases = max(1, min(phases, int(most_s / max(self._judgement_s, 1e-9))))
        self._held_s = max(self._judgement_s, min(most_s, phases * rounds * self._judgement_s))
        return phases

    def has_time_to_judge(self, phases: int) -> bool:
        return self._limit_s is None or self._elapsed_s + phases * self._judgement_s < self._limit_s

    def steps(self, count: int, until: float) -> Iterator[float]:
        """The steps of a stage, each as the part of the stage that is done before it."""
        since, self._share = self._share, until
        start_s, end_s = self._elapsed_s, None
        if self._limit_s is not None:
            count *= _MOST_EFFORT
            left_s = self._limit_s - self._held_s - start_s
            end_s = start_s + left_s * (until - since) / (1 - since)
        done = 0.0
        for step in range(count):
            done = max(done, step / max(count - 1, 1))
            if end_s is not None:
                now_s = self._elapsed_s
                if now_s + (now_s - start_s) / max(step, 1) >= end_s:
                    return
                done = max(done, (now_s - start_s) / (end_s - start_s))
            self._progress(0.9 * min(until, since + done * (until - since)))
            yield done
