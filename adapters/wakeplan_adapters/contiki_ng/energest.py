"""The summary that simple-energest prints: a heading, then a line of ticks for each state."""

import re
from dataclasses import dataclass, field

from wakeplan_adapters.contiki.platforms import STATES, Platform

HEADING = re.compile(r"--- Period summary #(\d{1,10}) \((\d{1,10}) seconds\)", re.ASCII)
ROW = re.compile(
    r"\b(CPU|Deep LPM|LPM|Radio Tx|Radio Rx) *: *(\d{1,20})/ *(\d{1,20}) \(\d+ permil\)", re.ASCII
)
_STATES = dict(zip(("CPU", "LPM", "Deep LPM", "Radio Tx", "Radio Rx"), STATES, strict=True))
_LONGEST_PERIOD_S = 7 * 86_400


@dataclass(slots=True)
class Summary:
    """`stated_s` is the heading's length of the period, which is cut to whole seconds."""

    number: int
    stated_s: int
    ticks: dict[str, int] = field(default_factory=dict)
    totals: set[int] = field(default_factory=set)

    def take(self, row: re.Match[str]) -> None:
        self.ticks[_STATES[row[1]]] = int(row[2])
        self.totals.add(int(row[3]))

    @property
    def total(self) -> int:
        """The radio's time overlaps these three."""
        return self.ticks["cpu"] + self.ticks["lpm"] + self.ticks["deep_lpm"]

    @property
    def is_whole(self) -> bool:
        return len(self.ticks) == len(STATES)

    @property
    def adds_up(self) -> bool:
        """The lines have no checksum, but a lost digit shows in their sum."""
        total = max(self.totals)
        return (
            len(self.totals) == 1
            and total > 0
            and self.stated_s <= _LONGEST_PERIOD_S
            and abs(self.total - total) <= total / 1000
            and self.ticks["tx"] + self.ticks["rx"] <= total * 1.01
        )

    def fits(self, platform: Platform) -> bool:
        return abs(self.total / platform.ticks_per_s - self.stated_s) <= 1

    def energy_j(self, platform: Platform) -> float:
        period_s = self.total / platform.ticks_per_s if self.fits(platform) else self.stated_s
        return period_s * sum(platform.power_w(s, n / self.total) for s, n in self.ticks.items())
