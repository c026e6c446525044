"""Draws a comparison: a panel for each measure, and in it a bar for each strategy."""

from collections.abc import Callable, Sequence
from math import inf
from pathlib import Path
from textwrap import fill

from wakeplan.cli.output import duration, power, printable
from wakeplan.cli.plot import saved_figure
from wakeplan.planning.comparison import Row

# The title, the row's field, and how its value is written.
_PANELS: tuple[tuple[str, str, Callable[[float], str]], ...] = (
    ("lifetime", "lifetime_s", duration),
    ("wake power", "wake_power_w", power),
    ("total power", "total_power_w", power),
    ("worst delay", "worst_delay_s", duration),
    ("planning time", "planning_s", duration),
)


def draw_comparison(rows: Sequence[Row], network_name: str, path: Path) -> None:
    """The baseline comes first, and is hatched. Each bar has its value written beside it."""
    with saved_figure(path, 15, 1.3 + 0.38 * len(rows)) as figure:
        panels = figure.subplots(1, len(_PANELS), sharey=True)
        for axes, (title, field, written) in zip(panels, _PANELS, strict=True):
            values = [getattr(row, field) for row in rows]
            lengths = [0 if value in (None, inf) else value for value in values]
            bars = axes.barh(range(len(rows)), lengths, color="#56B4E9", edgecolor="0.2")
            bars[0].set(facecolor="white", hatch="///")
            labels = ["" if value is None else written(value) for value in values]
            if field == "lifetime_s":
                labels = [
                    f"{label} ({row.lifetime_ratio:.2f}x)" if row.lifetime_ratio else label
                    for label, row in zip(labels, rows, strict=True)
                ]
            axes.bar_label(bars, labels, padding=4, fontsize=9)
            room = 2.0 if field == "lifetime_s" else 1.45
            axes.set(xticks=[], xlim=(0, room * max(lengths) or 1))
            axes.set_title(title, loc="left")
            axes.spines[["top", "right", "bottom"]].set_visible(False)
        panels[0].set_yticks(range(len(rows)), [_label(row) for row in rows])
        panels[0].set_ylim(len(rows) - 0.4, -0.6)
        figure.suptitle(f"{printable(network_name)}: deadline {rows[0].deadline_s:g} s")


def _label(row: Row) -> str:
    remark = f" ({row.unserved} unserved)" if row.unserved else ""
    if row.status != "planned":
        remark = f" ({row.status})"
    return fill(printable(row.strategy) + remark, 40, max_lines=2, placeholder="...")
