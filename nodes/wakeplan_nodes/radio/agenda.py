"""Virtual time: things to do, in order."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any


class Agenda:
    def __init__(self) -> None:
        self.now_s = 0.0
        self._heap: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        # Ties run in the order in which they were added, so that a seed repeats exactly.
        self._order = count()
        self._until_s = 0.0

    @property
    def now_ms(self) -> int:
        return int(self.now_s * 1000 + 0.5)

    def at(self, time_s: float, action: Callable[..., None], *arguments: Any) -> None:
        heappush(self._heap, (max(time_s, self.now_s), next(self._order), action, arguments))

    def run_until(self, time_s: float) -> None:
        heap, self._until_s = self._heap, time_s
        while heap and heap[0][0] <= self._until_s:
            self.now_s, _, action, arguments = heappop(heap)
            action(*arguments)
        self.now_s = max(self.now_s, self._until_s)

    def stop(self) -> None:
        """Makes the `run_until` that is under way end at the present time."""
        self._until_s = self.now_s
