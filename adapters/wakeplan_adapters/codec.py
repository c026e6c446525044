"""What a serial adapter is: bytes and schedules in, reports and bytes out, with no I/O."""

from collections import Counter
from collections.abc import Iterable

from wakeplan.bus.messages import NodeReport, Schedule

# A report for the daemon, or bytes for the port.
Output = NodeReport | bytes


class Codec:
    """Subclass it, and override `feed` and whatever else the protocol needs.

    `now_s` is a steady clock. `counters` go out with the adapter's health; a name is lower case,
    and starts with `dropped_` if it counts input that was thrown away.
    """

    def __init__(self) -> None:
        self.counters: Counter[str] = Counter()

    def opened(self, now_s: float) -> Iterable[Output]:
        """The port has opened, perhaps in mid-frame. Forget any half-read input."""
        return ()

    def feed(self, now_s: float, data: bytes) -> Iterable[Output]:
        """Bytes from the port, split anywhere."""
        raise NotImplementedError

    def schedule(self, now_s: float, schedule: Schedule) -> Iterable[Output]:
        """A schedule from the daemon, which may be for a node of another adapter."""
        return ()

    def tick(self, now_s: float) -> Iterable[Output]:
        """Comes many times a second, for timeouts and polling."""
        return ()

    def ended(self, now_s: float) -> Iterable[Output]:
        """A saved log has ended. Give out what was being gathered."""
        return ()
