"""What a study is: trials on a grid of points, and what to show of their numbers.

    def trial(point: Point, seed: int) -> dict[str, float]:
        network = field(point["nodes"], seed)
        return {"days": lifetime_days(network, point["strategy"])}

    SIZE = Experiment(
        name="size",
        title="Lifetime against the size of the network",
        trial=trial,
        points=grid(nodes=(20, 50, 100), strategy=("bfs", "flow")),
        quick_points=grid(nodes=(20, 50), strategy=("bfs", "flow")),
        seeds=20,
        plots=(Plot("nodes", "nodes", ("days",), "lifetime (days)", series="strategy"),),
        findings=(
            Finding("flow over bfs", "about 2", "days", {"strategy": "flow"}, {"strategy": "bfs"}),
        ),
    )
    STUDY = Study("example", "A. Author, The Title", (SIZE,))

A study only declares. Its module is imported to list the studies, so it loads solvers in its
trials, not at the top.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Literal

# Values are strings, finite numbers, booleans or None.
Point = Mapping[str, Any]

# A top-level function, whose numbers depend on its arguments alone. Every point gets the same
# seeds, so points that draw their network from the seed are compared on the same networks.
# A measure that has no value in some run is left out, or is NaN or infinite.
Trial = Callable[[Point, int], Mapping[str, float]]


def grid(**values: Sequence[Any]) -> tuple[Point, ...]:
    """Every combination of the parameters' values. Grids can be joined with +."""
    return tuple(dict(zip(values, row, strict=True)) for row in product(*values.values()))


@dataclass(frozen=True)
class Plot:
    """Means and their intervals against the parameter `x`; labels carry their unit.

    There is a line, or a set of bars, for each measure and each value of the parameter `series`.
    Only points that match `where` are shown. Those that fall on one spot are averaged.
    """

    x: str
    x_label: str
    measures: Sequence[str] | Mapping[str, str]  # A mapping gives each its name in the legend.
    y_label: str
    series: str | None = None
    series_label: str = ""  # The legend's title.
    where: Point = field(default_factory=dict)
    title: str = ""
    kind: Literal["lines", "bars"] = "lines"
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Finding:
    """A published figure, and how ours is read: `measure` at the points that match `where`.

    With `relative_to`, ours is a ratio, taken seed by seed. Its divisor is the measure at the
    points that match `where` with these values put in.
    """

    label: str
    published: str
    measure: str
    where: Point = field(default_factory=dict)
    relative_to: Point | None = None
    # Of several points: their average, or the one whose mean is least or greatest.
    pick: Literal["mean", "min", "max"] = "mean"
    unit: str = ""  # Only printed: the trial gives the measure in this unit.


@dataclass(frozen=True)
class Experiment:
    """One run of `trial` for each point and seed. With `seeds=1` it has no chance in it."""

    name: str  # Lower-case letters, digits and hyphens: it names files.
    title: str
    trial: Trial
    points: Sequence[Point]
    seeds: int
    quick_points: Sequence[Point] | None = None  # None: the same points.
    quick_seeds: int = 2
    plots: Sequence[Plot] = ()  # The panels of one figure.
    findings: Sequence[Finding] = ()


@dataclass(frozen=True)
class Study:
    name: str  # That of its module in `papers`.
    paper: str  # Authors and title.
    experiments: Sequence[Experiment]
