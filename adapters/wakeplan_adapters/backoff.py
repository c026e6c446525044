"""When to try again to reach something that is away."""

from time import monotonic


class Backoff:
    """Due at once. Each `put_off` waits twice as long as the last, until `reset`."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        self._first_s = self._wait_s = first_s
        self._longest_s = longest_s
        self._due_s = 0.0

    @property
    def is_due(self) -> bool:
        return monotonic() >= self._due_s

    def put_off(self) -> None:
        self._due_s = monotonic() + self._wait_s
        self._wait_s = min(2 * self._wait_s, self._longest_s)

    def reset(self) -> None:
        self._wait_s = self._first_s
