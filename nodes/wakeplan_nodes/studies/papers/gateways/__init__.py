"""Several gateways: merged frequencies, trees through few relays, failures and lifetime."""

from collections.abc import Iterable

from wakeplan_nodes.studies.papers._cohen_kapchits import RANGE_LABEL
from wakeplan_nodes.studies.papers.gateways import trials
from wakeplan_nodes.studies.study import Experiment, Finding, Plot, Study, grid

_FREQUENCY = "mean wake-up frequency (Hz)"


def _by_trees(prefix: str, counts: Iterable[int]) -> dict[str, str]:
    return {f"{prefix}_{n}": "1 tree" if n == 1 else f"{n} trees" for n in counts}


def _by_routing(measure: str) -> dict[str, str]:
    return {f"bfs_{measure}": "shortest paths", f"cds_{measure}": "dominating set"}


MERGING = Experiment(
    name="merging",
    title="Energy of merged frequencies over exact ones (Figure 2)",
    trial=trials.merging,
    points=grid(nodes=(2000,), range=(20, 30, 40)),
    quick_points=grid(nodes=(500,), range=(20, 40)),
    seeds=20,
    plots=(Plot("range", RANGE_LABEL, _by_trees("ratio", trials.MERGED_TREES), "merged / exact"),),
    findings=(
        Finding("merged over exact, 2 trees, worst range", "1.02", "ratio_2", pick="max"),
        Finding("merged over exact, 10 trees, worst range", "1.12", "ratio_10", pick="max"),
        Finding("merged over exact, 10 trees, all ranges", "up to 1.12", "ratio_10"),
        Finding(
            "10 trees, range 40 over range 20", "below 1", "ratio_10", {"range": 40}, {"range": 20}
        ),
    ),
)

DEADLINES = Experiment(
    name="deadlines",
    title="Five trees, each with a deadline of 100 s or 500 s (Figure 3)",
    trial=trials.deadlines,
    points=grid(nodes=(2000,), range=(20, 30, 40)),
    quick_points=grid(nodes=(500,), range=(20, 40)),
    seeds=10,
    plots=(
        Plot(
            "range",
            RANGE_LABEL,
            {f"mean_hz_{n}": f"{n} at 500 s" for n in (0, *trials.TREES)},
            _FREQUENCY,
            log_y=True,
        ),
    ),
    findings=(
        Finding("frequency, all at 100 s over all at 500 s", "about 5", "short_over_long"),
        Finding(
            "gain from relaxing the first tree over the last", "below 1", "first_gap_over_last"
        ),
    ),
)

ROUTINGS = Experiment(
    name="routings",
    title="A dominating set against shortest paths (Figures 4 and 5)",
    trial=trials.routings,
    points=grid(nodes=(1000,), range=(15, 25, 35, 50), trees=(1,))
    + grid(nodes=(1000,), range=(15,), trees=(3, 5)),
    quick_points=grid(nodes=(300,), range=(15, 35), trees=(1,))
    + grid(nodes=(300,), range=(15,), trees=(5,)),
    seeds=5,
    plots=(
        Plot(
            "range",
            RANGE_LABEL,
            _by_routing("mean_hz"),
            _FREQUENCY,
            where={"trees": 1},
            title="One tree",
            log_y=True,
        ),
        Plot(
            "range",
            RANGE_LABEL,
            _by_routing("relays"),
            "relays",
            where={"trees": 1},
            title="One tree",
            log_y=True,
        ),
        Plot(
            "trees",
            "trees",
            _by_routing("mean_hz"),
            _FREQUENCY,
            where={"range": 15},
            title="Range 15",
        ),
    ),
    findings=(
        Finding(
            "frequency, dominating set over shortest paths", "0.5", "frequency_ratio", {"trees": 1}
        ),
        Finding(
            "relays, dominating set over shortest paths", "similar", "relay_ratio", {"trees": 1}
        ),
        Finding(
            "frequency with 5 trees, the same ratio",
            "well below 1",
            "frequency_ratio",
            {"trees": 5},
        ),
    ),
)

FAILURE = Experiment(
    name="failure",
    title="Nodes lost when a neighbour of a gateway fails (Figure 6a)",
    trial=trials.failure,
    points=grid(nodes=(1000,), range=(15, 25, 35, 50)),
    quick_points=grid(nodes=(300,), range=(15, 35)),
    seeds=30,
    plots=tuple(
        Plot(
            "range",
            RANGE_LABEL,
            _by_trees(measure, trials.TREES),
            "nodes lost",
            title=title,
            log_y=True,
        )
        for measure, title in (("mean", "Any neighbour"), ("worst", "The worst neighbour"))
    ),
    findings=(
        Finding("nodes lost, 1 tree", "plotted only", "mean_1"),
        Finding("nodes lost, 2 trees", "far fewer", "mean_2"),
        Finding("nodes lost, 3 trees", "often 1", "mean_3"),
        Finding("nodes lost, 5 trees", "not given", "mean_5"),
    ),
)

LIFETIME = Experiment(
    name="lifetime",
    title="Lifetime against that with one gateway, relays retiring at 20% (Figure 6b)",
    trial=trials.lifetime,
    points=grid(nodes=(150,), range=(20, 30), routing=("bfs", "cds")),
    quick_points=grid(nodes=(60,), range=(25, 35), routing=("bfs", "cds")),
    seeds=10,
    plots=tuple(
        Plot(
            "range",
            RANGE_LABEL,
            _by_trees("share", trials.TREES[1:]),
            "lifetime (one gateway: 1)",
            where={"routing": name},
            title=title,
            kind="bars",
        )
        for name, title in (("bfs", "Shortest paths"), ("cds", "Dominating set"))
    ),
    findings=tuple(
        Finding(
            f"lifetime, {count} gateways over 1, {name}",
            published,
            f"share_{count}",
            {"routing": name},
        )
        for name in ("bfs", "cds")
        for count, published in ((2, "0.65"), (5, "0.43"))
    ),
)

STUDY = Study(
    "gateways",
    "R. Cohen and B. Kapchits, Energy-Delay Optimization in an Asynchronous Sensor Network with "
    "Multiple Gateways",
    (MERGING, DEADLINES, ROUTINGS, FAILURE, LIFETIME),
)
