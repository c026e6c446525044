"""Draws an experiment. Series differ in marker, dashes or hatching as well as in colour."""

from collections.abc import Collection, Mapping, Sequence
from math import ceil, log10
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from wakeplan.cli.output import printable
from wakeplan.cli.plot import saved_figure
from wakeplan_nodes.studies.results import (
    CONFIDENCE,
    Estimate,
    Sample,
    averaged,
    estimate,
    matches,
)
from wakeplan_nodes.studies.study import Experiment, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# For each name in the legend, the estimate at each x.
Curves = dict[str, dict[Any, Estimate]]

# Okabe and Ito's palette, without its yellow, which is faint on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<>PX*"
_DASHES = ("-", "--", "-.", ":")
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "---", "ooo", "|||")
_PANEL_IN = (5.8, 4.4)
_LETTERS_IN_A_PANEL = 56
_MOST_TICKS = 9


def draw_experiment(experiment: Experiment, samples: Sequence[Sample], path: Path) -> None:
    count = len(experiment.plots)
    columns = 2 if count == 4 else min(count, 3)
    rows = ceil(count / columns)
    with saved_figure(path, _PANEL_IN[0] * columns, _PANEL_IN[1] * rows + 0.6) as figure:
        spread = False
        looks: dict[str, int] = {}
        for index, plot in enumerate(experiment.plots, 1):
            curves = curves_of(plot, samples)
            spread |= any(found.margin for curve in curves.values() for found in curve.values())
            _draw(figure.add_subplot(rows, columns, index), plot, curves, _looks(curves, looks))
        figure.suptitle(fill(experiment.title, _LETTERS_IN_A_PANEL * columns))
        if spread:
            figure.supxlabel(f"Means with {CONFIDENCE:.0%} confidence intervals", fontsize=8)


def curves_of(plot: Plot, samples: Sequence[Sample]) -> Curves:
    names = plot.measures if isinstance(plot.measures, Mapping) else {m: m for m in plot.measures}
    groups: dict[Any, dict[Any, list[Sample]]] = {}
    for sample in samples:
        if plot.x in sample.point and matches(sample.point, plot.where):
            series = sample.point.get(plot.series) if plot.series else None
            groups.setdefault(series, {}).setdefault(sample.point[plot.x], []).append(sample)
    curves: Curves = {}
    for series, spots in groups.items():
        for measure, name in names.items():
            parts = [_text(series)] if plot.series else []
            label = ", ".join([*parts, name] if len(names) > 1 or not parts else parts)
            for x, group in spots.items():
                if found := estimate(averaged(group, measure).values()):
                    curves.setdefault(label, {})[x] = found
    return curves


def _looks(labels: Collection[str], earlier: dict[str, int]) -> list[int]:
    """A number for each series' style: that which it had in an earlier panel, if it is free."""
    looks: list[int] = []
    for label in labels:
        look = earlier.get(label)
        if look is None or look in looks:
            look = min(set(range(len(labels))) - {*looks, *map(earlier.get, labels)})
        earlier.setdefault(label, look)
        looks.append(look)
    return looks


def _draw(axes: "Axes", plot: Plot, curves: Curves, looks: Sequence[int]) -> None:
    axes.set(xlabel=plot.x_label, ylabel=fill(plot.y_label, 46))
    axes.set_title(fill(plot.title, _LETTERS_IN_A_PANEL), fontsize=11)
    if not curves:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "no run gave this measure", ha="center", transform=axes.transAxes)
        return
    xs = list(dict.fromkeys(x for curve in curves.values() for x in curve))
    to_scale = plot.kind == "lines" and all(type(x) in (int, float) for x in xs)
    places = {x: x if to_scale else index for index, x in enumerate(xs)}
    for index, (label, curve) in enumerate(curves.items()):
        look, spots = looks[index], sorted(curve, key=places.__getitem__)
        at, means = [places[x] for x in spots], [curve[x].mean for x in spots]
        margins = [curve[x].margin or 0.0 for x in spots]
        style: dict[str, Any] = {
            "label": label,
            "yerr": margins if any(margins) else None,
            "color": _COLOURS[look % len(_COLOURS)],
            "capsize": 2.5,
        }
        if plot.kind == "bars":
            from matplotlib.colors import to_rgba

            width = 0.8 / len(curves)
            at = [place - 0.4 + (index + 0.5) * width for place in at]
            style |= {"color": to_rgba(style["color"], 0.55), "edgecolor": "0.15", "linewidth": 0.6}
            axes.bar(at, means, width, hatch=_HATCHES[look % len(_HATCHES)], **style)
        else:
            style |= {"marker": _MARKERS[look % len(_MARKERS)], "mfc": "none", "elinewidth": 0.8}
            axes.errorbar(at, means, linestyle=_DASHES[look % len(_DASHES)], **style)
    _scale(axes, plot, xs, to_scale)
    if len(curves) > 1 or plot.series:
        _legend(axes, plot, list(curves))


def _scale(axes: "Axes", plot: Plot, xs: Sequence[Any], to_scale: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    if not to_scale:
        labels = [_text(x) for x in xs]
        crowded = max(map(len, labels)) * len(labels) > _LETTERS_IN_A_PANEL
        axes.set_xticks(range(len(xs)), labels)
        if crowded:
            for label in axes.get_xticklabels():
                label.set(rotation=30, ha="right", rotation_mode="anchor")
    elif plot.log_x:
        axes.set_xscale("log")
        _plain_log_ticks(axes.xaxis)
        if len(xs) <= _MOST_TICKS:
            axes.set_xticks(xs)
    elif all(isinstance(x, int) for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if plot.log_y:
        axes.set_yscale("log")
        _plain_log_ticks(axes.yaxis)
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y", color="0.9")
    axes.set_axisbelow(True)


def _plain_log_ticks(axis: "Axis") -> None:
    """matplotlib's own labels are TeX, which these figures do not read."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    decades = log10(high / low)
    steps = (1,) if decades > 3 else (1, 2, 5) if decades > 1 else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _legend(axes: "Axes", plot: Plot, labels: Sequence[str]) -> None:
    """Under the panel, where it hides no data."""
    from matplotlib.transforms import ScaledTranslation

    slanted = [len(label.get_text()) for label in axes.get_xticklabels() if label.get_rotation()]
    drop_in = 0.5 + 0.04 * max(slanted, default=0)
    axes.legend(
        title=plot.series_label or None,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes + ScaledTranslation(0, -drop_in, axes.figure.dpi_scale_trans),
        ncols=max(1, 75 // (max(map(len, labels)) + 10)),
        fontsize=9,
        handlelength=2.8,
        frameon=False,
    )


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else printable(value)
