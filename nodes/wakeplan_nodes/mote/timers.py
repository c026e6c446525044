"""A mote's several timers on the board's one, and its source of jitter."""

from enum import IntEnum

from wakeplan_nodes.mote.port import Port


class Timer(IntEnum):
    REPORT = 0
    CHANGE = 1
    BEACON = 2
    ASK = 3
    CHOOSE = 4
    SURVEY = 5
    SURVEY_END = 6
    FOSTER_END = 7


class Timers:
    def __init__(self, port: Port, seed: int) -> None:
        self._port = port
        self._due_ms: dict[Timer, int] = {}
        self._armed_ms: int | None = None
        self._random = seed & 0xFFFFFFFF or 1

    def jitter(self, limit: int) -> int:
        """A number from 0 to under `limit`, by Marsaglia's xorshift."""
        state = self._random
        state ^= state << 13 & 0xFFFFFFFF
        state ^= state >> 17
        self._random = state ^ (state << 5 & 0xFFFFFFFF)
        return self._random % limit

    def due_ms(self, timer: Timer) -> int | None:
        return self._due_ms.get(timer)

    def set(self, timer: Timer, at_ms: int) -> None:
        self._due_ms[timer] = at_ms
        if self._armed_ms is None or at_ms < self._armed_ms:
            self._arm(at_ms)

    def set_by(self, timer: Timer, at_ms: int) -> None:
        """Sets the timer unless it is due sooner already."""
        self.set(timer, min(at_ms, self._due_ms.get(timer, at_ms)))

    def cancel(self, timer: Timer) -> None:
        self._due_ms.pop(timer, None)

    def pop_due(self, now_ms: int) -> Timer | None:
        """The next timer that has run out. After the last, the board's timer is set again."""
        for timer in sorted(self._due_ms):
            if self._due_ms[timer] <= now_ms:
                del self._due_ms[timer]
                return timer
        self._armed_ms = None
        if self._due_ms:
            self._arm(min(self._due_ms.values()))
        return None

    def _arm(self, at_ms: int) -> None:
        self._armed_ms = at_ms
        self._port.set_timer(at_ms)
