"""The simulator's own record of every alarm, from being raised to arriving."""

from dataclasses import asdict, dataclass

from wakeplan_adapters.compact.packets import Packet

# An alarm that has not arrived by then is not looked for any more, which keeps memory flat.
_LOST_AFTER_S = 86_400.0


@dataclass(frozen=True, slots=True)
class AlarmCounts:
    """`lost` have not arrived although their deadline has passed.

    `stranded` were raised by nodes that then had no path at all, and are not in the total.
    """

    on_time: int
    late: int
    lost: int
    stranded: int
    mean_delay_s: float | None
    worst_delay_s: float | None

    @property
    def total(self) -> int:
        return self.on_time + self.late + self.lost

    @property
    def on_time_share(self) -> float | None:
        return self.on_time / self.total if self.total else None

    def to_dict(self) -> dict[str, float | None]:
        return {"total": self.total, "on_time_share": self.on_time_share, **asdict(self)}


class AlarmLog:
    def __init__(self) -> None:
        # For each alarm under way: when it was raised, and its deadline.
        self._open: dict[tuple[str, int, int], tuple[float, float]] = {}
        self._on_time = self._late = self._lost = self.stranded = 0
        self._total_delay_s = self._worst_delay_s = 0.0

    def raised(self, now_s: float, packet: Packet, deadline_s: float) -> None:
        self._open[packet.origin, packet.boot, packet.seq] = now_s, deadline_s
        oldest = next(iter(self._open))
        if now_s - self._open[oldest][0] > max(_LOST_AFTER_S, self._open[oldest][1]):
            del self._open[oldest]
            self._lost += 1

    def arrived(self, now_s: float, packet: Packet, deadline_s: float) -> None:
        """`deadline_s` is the one that holds at the gateway where it arrived."""
        entry = self._open.pop((packet.origin, packet.boot, packet.seq), None)
        if entry is not None:
            delay_s = now_s - entry[0]
            self._on_time += delay_s <= deadline_s
            self._late += delay_s > deadline_s
            self._total_delay_s += delay_s
            self._worst_delay_s = max(self._worst_delay_s, delay_s)

    def counts(self, now_s: float) -> AlarmCounts:
        overdue = sum(now_s - raised_s > deadline_s for raised_s, deadline_s in self._open.values())
        arrived = self._on_time + self._late
        return AlarmCounts(
            self._on_time,
            self._late,
            self._lost + overdue,
            self.stranded,
            self._total_delay_s / arrived if arrived else None,
            self._worst_delay_s if arrived else None,
        )
