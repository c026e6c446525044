"""The time that the controller is given. It never goes back within a run."""

import time
from math import inf


class WallClock:
    """Seconds since the epoch, read once and then advanced by the monotonic clock.

    A gateway with no battery-backed clock is stepped by NTP some time after boot, and following
    that step would make every node look silent.
    """

    def __init__(self) -> None:
        self._offset_s = time.time() - time.monotonic()

    def now_s(self) -> float:
        return self._offset_s + time.monotonic()

    def lag_s(self) -> float:
        """How far the system's clock has been stepped ahead, in whole seconds so that it rests."""
        return round(time.time() - self.now_s())

    def wait_for_s(self, time_s: float) -> float:
        """How long the loop may sleep before the clock reaches `time_s`."""
        return time_s - self.now_s()


class SimulatedClock:
    """What `clock/` says, from 0 until it first speaks."""

    def __init__(self) -> None:
        self._reading_s = 0.0
        self._offset_s = 0.0

    def now_s(self) -> float:
        return self._offset_s + self._reading_s

    def wait_for_s(self, time_s: float) -> float:
        return 0.0 if time_s <= self.now_s() else inf

    def follow(self, reading_s: float) -> None:
        """A small step back is ignored. A large one is a new fleet, whose time adds to the old."""
        if reading_s < self._reading_s / 2:
            self._offset_s, self._reading_s = self.now_s(), reading_s
        self._reading_s = max(self._reading_s, reading_s)
