"""Discharge curves: how much of a battery is left at a voltage."""

import re
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import lru_cache

from wakeplan.errors import InputError, quoted

_MAX_CELLS = 24
_TENTHS = tuple(tenth / 10 for tenth in range(11))
# No working mote measures less than this share of empty, or more than this share of full.
_LEAST_OF_EMPTY, _MOST_OF_FULL = 0.6, 1.25


@dataclass(frozen=True, slots=True)
class Chemistry:
    """`cells` in series, each with the share `levels[i]` left at `cell_v[i]`, both rising."""

    name: str
    cells: int
    cell_v: tuple[float, ...]
    levels: tuple[float, ...] = _TENTHS

    def can_read(self, voltage_v: float) -> bool:
        """Whether a working mote on these cells could measure this voltage."""
        each_v = voltage_v / self.cells
        return _LEAST_OF_EMPTY * self.cell_v[0] <= each_v <= _MOST_OF_FULL * self.cell_v[-1]

    def level_at(self, voltage_v: float) -> float:
        """The share left, from 0 to 1."""
        each_v = voltage_v / self.cells
        above = bisect_right(self.cell_v, each_v)
        if not 0 < above < len(self.cell_v):
            return 1.0 if above else 0.0
        low_v, high_v = self.cell_v[above - 1 : above + 1]
        low, high = self.levels[above - 1 : above + 1]
        return low + (high - low) * (each_v - low_v) / (high_v - low_v)


_CHEMISTRIES = (
    # Open-circuit voltages from the Meshtastic firmware's src/power.h: Li-ion at commit 00046168,
    # the three before it from other versions of that header.
    Chemistry("alkaline", 2, (1.0, 1.1, 1.15, 1.19, 1.23, 1.25, 1.28, 1.3, 1.35, 1.4, 1.58)),
    Chemistry("nimh", 2, (1.0, 1.15, 1.21, 1.23, 1.24, 1.25, 1.26, 1.27, 1.28, 1.3, 1.4)),
    Chemistry("lifepo4", 1, (3.0, 3.12, 3.2, 3.23, 3.25, 3.26, 3.27, 3.29, 3.32, 3.35, 3.4)),
    Chemistry("li-ion", 1, (3.1, 3.3, 3.42, 3.53, 3.63, 3.72, 3.8, 3.89, 3.99, 4.05, 4.19)),
    # The 3 V lithium coin cell: the curve 3V_2100 in zigbee-herdsman-converters, src/lib/utils.ts.
    Chemistry("coin", 1, (2.1, 2.44, 2.74, 2.9, 3.0), (0.0, 0.06, 0.18, 0.42, 1.0)),
)


@lru_cache(maxsize=16)
def chemistry_named(name: str) -> Chemistry:
    """Reads a name such as `alkaline` or `NiMH`, or one with a count of cells, such as `3xnimh`."""
    spelling = re.sub(r"[\s_-]", "", name.lower())
    counted = re.fullmatch(r"([0-9]{1,9})x(.*)", spelling)
    for chemistry in _CHEMISTRIES:
        if chemistry.name.replace("-", "") == (counted[2] if counted else spelling):
            cells = int(counted[1]) if counted else chemistry.cells
            if not 1 <= cells <= _MAX_CELLS or name.lstrip().startswith("-"):
                raise InputError(f"battery {quoted(name)}: give 1 to {_MAX_CELLS} cells")
            return replace(chemistry, cells=cells)
    choices = ", ".join(chemistry.name for chemistry in _CHEMISTRIES)
    raise InputError(
        f"unknown battery {quoted(name)}: choose from {choices}. "
        "A count of cells in series may come first, as in 3xnimh"
    )
