"""What the energy reports say about a battery."""

from msgspec import Struct

from wakeplan.bus.messages import EnergyReport

# Two alkaline cells, from empty to full.
_EMPTY_V, _FULL_V = 2.0, 3.16


class Battery(Struct):
    """`energy_j` is what is left, or None before the first reading."""

    energy_j: float | None = None
    mains: bool = False
    consumed_j: float | None = None

    def take(self, now_s: float, report: EnergyReport, capacity_j: float, cells: str) -> None:
        self.mains = report.mains
        if report.energy_j is not None:
            self.energy_j = report.energy_j
        elif report.consumed_j is not None:
            # A counter that has fallen was reset, and all that it now shows is new.
            before_j = self.consumed_j or 0.0
            used_j = report.consumed_j - (before_j if report.consumed_j >= before_j else 0.0)
            left_j = capacity_j if self.energy_j is None else self.energy_j
            self.energy_j, self.consumed_j = max(0.0, left_j - used_j), report.consumed_j
        elif report.level is not None:
            self.energy_j = report.level * capacity_j
        elif report.voltage_v is not None:
            level = (report.voltage_v - _EMPTY_V) / (_FULL_V - _EMPTY_V)
            self.energy_j = min(1.0, max(0.0, level)) * capacity_j

    def shift(self, by_s: float) -> None:
        """Moves every time, for a clock that has started again."""
