"""Wen, Lin and Kuo: LRA against its bound and against PEDAP, on grids and random fields."""

from math import isqrt

from wakeplan_nodes.studies.study import Experiment, Finding, Plot, Point, Study, grid

# The rows of the paper's Tables 1 and 2: events, their sources, and the sizes that have them.
_SOURCES = {1: 2, 2: 5, 4: 10, 8: 20, 16: 30, 24: 40}
_SIZES = (16, 25, 36, 49, 64, 81)
_GRID_ROWS = {1: _SIZES, 2: _SIZES, 4: _SIZES[1:], 8: _SIZES[3:]}
_FIELD_ROWS = _GRID_ROWS | {16: _SIZES[4:], 24: _SIZES[5:]}

_PLANNERS: dict[str, tuple[str, dict[str, str]]] = {
    "lra": ("lra", {}),
    "heuristic": ("lra", {"recount": "false"}),
    "pedap": ("pedap", {}),
    "pedap_rebuilt": ("pedap", {"rebuild": "true"}),
    "pedap_pa": ("pedap-pa", {}),
}
_ROUNDS = {
    "bound": "bound",
    "lra": "lra",
    "pedap_pa": "pedap-pa",
    "pedap_rebuilt": "pedap, rebuild=true",
    "pedap": "pedap",
}


def trial(point: Point, seed: int) -> dict[str, float]:
    """Rounds by each method. Gaps and gains are percentages of LRA's rounds, as in the paper."""
    from wakeplan.planning.planner import plan
    from wakeplan_nodes.studies.papers.rounds.layouts import event_field, event_grid

    count, events = point["nodes"], point["events"]
    if point["layout"] == "grid":
        network = event_grid(isqrt(count), events, _SOURCES[events], seed)
    else:
        network = event_field(count, events, _SOURCES[events], seed)
    plans = {
        name: plan(network, strategy=strategy, settings=settings)
        for name, (strategy, settings) in _PLANNERS.items()
    }
    rounds = {name: found.achieved or 0.0 for name, found in plans.items()}
    bound = plans["lra"].bound or 0.0
    return {
        **rounds,
        "bound": bound,
        "gap": 100 * (bound / rounds["lra"] - 1),
        "heuristic_gap": 100 * ((plans["heuristic"].bound or 0.0) / rounds["heuristic"] - 1),
        **{
            f"gain_{name}": 100 * (1 - rounds[name] / rounds["lra"])
            for name in ("pedap", "pedap_rebuilt", "pedap_pa")
        },
    }


def _table(
    layout: str, title: str, rows: dict[int, tuple[int, ...]], published: dict[str, tuple[str, ...]]
) -> Experiment:
    """`published` gives the mean and the greatest of each of the table's columns."""
    compared = (
        ("gap", "gap", "gap to the bound"),
        ("heuristic_gap", "gap", "gap with recount=false"),
        ("gain_pedap", "pedap", "gain over pedap"),
        ("gain_pedap_rebuilt", "pedap", "gain over pedap with rebuild=true"),
        ("gain_pedap_pa", "pedap_pa", "gain over pedap-pa"),
    )
    return Experiment(
        name=layout,
        title=title,
        trial=trial,
        points=[
            point
            for events, sizes in rows.items()
            for point in grid(layout=(layout,), nodes=sizes, events=(events,))
        ],
        quick_points=grid(layout=(layout,), nodes=(25, 81), events=(1, 2, 4)),
        seeds=4,
        plots=(
            Plot("events", "events", _ROUNDS, "rounds", where={"nodes": 81}, title="81 nodes"),
            Plot("nodes", "nodes", _ROUNDS, "rounds", where={"events": 2}, title="2 events"),
            Plot(
                "events",
                "events",
                {"gap": "lra", "heuristic_gap": "lra, recount=false"},
                "gap to the bound (%)",
                title="All sizes",
            ),
        ),
        findings=[
            finding
            for measure, column, label in compared
            for finding in (
                Finding(f"{layout}: {label}, mean", published[column][0], measure, unit="%"),
                Finding(
                    f"{layout}: {label}, greatest",
                    published[column][1],
                    measure,
                    pick="max",
                    unit="%",
                ),
            )
        ],
    )


STUDY = Study(
    "rounds",
    "Wen, Lin and Kuo, A Tree-based Energy-Efficient Algorithm for Data-Centric Wireless Sensor "
    "Networks",
    (
        _table(
            "grid",
            "Rounds on grids (Table 1)",
            _GRID_ROWS,
            {
                "gap": ("6.6%", "14.59%"),
                "pedap": ("39.8%", "67.86%"),
                "pedap_pa": ("41.3%", "59.76%"),
            },
        ),
        _table(
            "random",
            "Rounds on random fields (Table 2 and Figure 2)",
            _FIELD_ROWS,
            {
                "gap": ("6.0%", "10.06%"),
                "pedap": ("47.7%", "72.64%"),
                "pedap_pa": ("49.8%", "71.70%"),
            },
        ),
    ),
)
