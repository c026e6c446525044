"""How fast a socket is read. It is reckoned once for a batch of messages, not for each."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Rate:
    """`per_turn` is small enough that a flood on one socket leaves the loop time for the rest."""

    per_s: int
    burst: int
    per_turn: int


REPORT_RATE = Rate(per_s=50_000, burst=1_000_000, per_turn=1000)
SUBSCRIPTION_RATE = Rate(per_s=10_000, burst=200_000, per_turn=10_000)
REQUEST_RATE = Rate(per_s=200, burst=2000, per_turn=10)


class Allowance:
    """A token bucket that gives whole turns, so that a flood does not wake the loop for crumbs."""

    def __init__(self, rate: Rate, now_s: float) -> None:
        self.rate = rate
        self._left = float(rate.burst)
        self._reckoned_s = now_s

    def wait_s(self, now_s: float) -> float:
        """The time until a turn's messages may be read; 0 if they may now."""
        earned = (now_s - self._reckoned_s) * self.rate.per_s
        self._left, self._reckoned_s = min(self.rate.burst, self._left + earned), now_s
        return max(0.0, (self.rate.per_turn - self._left) / self.rate.per_s)

    def spend(self, messages: int) -> None:
        self._left -= messages
