"""Draws a comparison: a bar for each strategy and measure, or lifetime against deadline."""

from collections.abc import Callable, Sequence
from itertools import cycle
from math import inf, nan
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
_COLOURS = ("0.3", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "so^Dv<>P"
_DAY_S = 86_400
_MOST_TICKS = 12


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


def draw_deadlines(rows: Sequence[Row], network_name: str, path: Path) -> None:
    """A line for each strategy, and a dotted one for its bound. Crosses mark unserved nodes."""
    with saved_figure(path, 9, 5) as figure:
        axes = figure.subplots()
        names = dict.fromkeys(row.strategy for row in rows)
        for name, colour, marker in zip(names, cycle(_COLOURS), cycle(_MARKERS)):
            own = [row for row in rows if row.strategy == name]
            deadlines_s, days = [r.deadline_s for r in own], [_days(r.lifetime_s) for r in own]
            label = fill(printable(name), 30, max_lines=2, placeholder="...")
            remark = " (unlimited)" if any(row.lifetime_s == inf for row in own) else ""
            axes.plot(deadlines_s, days, color=colour, marker=marker, label=label + remark)
            if any(row.objective == "lifetime_s" and row.bound is not None for row in own):
                bounds = [_days(row.bound) for row in own]
                axes.plot(deadlines_s, bounds, "_:", color=colour, label=f"bound from {label}")
        if short := [(row.deadline_s, _days(row.lifetime_s)) for row in rows if row.unserved]:
            axes.plot(*zip(*short, strict=True), "kx", markersize=12, label="some nodes unserved")
        ticks = sorted({row.deadline_s for row in rows})
        axes.set(xscale="log", xlim=(ticks[0] / 1.15, ticks[-1] * 1.15), ylim=(0, None))
        ticks = ticks[:: 1 + len(ticks) // _MOST_TICKS]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
        axes.set(xlabel="deadline, s", ylabel="days until the first battery ends")
        axes.set_title(f"{printable(network_name)}: lifetime against deadline", loc="left")
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside right upper", frameon=False)


def _days(time_s: float | None) -> float:
    return nan if time_s is None or time_s == inf else time_s / _DAY_S


def _label(row: Row) -> str:
    remark = f" ({row.unserved} unserved)" if row.unserved else ""
    if row.status != "planned":
        remark = f" ({row.status})"
    return fill(printable(row.strategy) + remark, 40, max_lines=2, placeholder="...")
