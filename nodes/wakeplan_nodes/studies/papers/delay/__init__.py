"""Ergen and Varaiya's figures 4 to 11 and table 3: lifetime routing under a delay limit."""

from functools import partial

from wakeplan_nodes.studies.study import Experiment, Finding, Plot, Point, Study, grid

_COSTS = ("max", "x", "x^50", "1/(1-x)", "1/(1-x)^50")
_LAYOUTS = ("grid, same", "grid, diff", "ring, same", "ring, diff")
_PERCENT = "lifetime (% of the optimum)"
_BUDGET = "slots allowed / least that connects all"


def _run(name: str, point: Point, seed: int) -> dict[str, float]:
    """Calls this function of `trials`, whose solvers would slow a mere list of the studies."""
    from wakeplan_nodes.studies.papers.delay import trials

    found: dict[str, float] = getattr(trials, name)(point, seed)
    return found


def _table_3(rows: dict[str | int, tuple[int, ...]], key: str, slots: str) -> list[Finding]:
    measures = ("levels_needed", "levels_free", slots, "slots_free")
    return [
        Finding(f"{measure.replace('_', ' ')} ({key}: {row})", str(figure), measure, {key: row})
        for row, figures in rows.items()
        for measure, figure in zip(measures, figures, strict=True)
    ]


_GAIN = Experiment(
    name="gain",
    title="Optimal flows against minimum-hop routing (figure 4)",
    trial=partial(_run, "optimal_gain"),
    points=grid(nodes=(20, 30, 40, 50, 60)),
    seeds=30,
    plots=(Plot("nodes", "nodes", {"flow_days": "flow", "bfs_days": "bfs"}, "lifetime (days)"),),
    findings=(
        Finding("least gain over minimum hops", "50", "gain_days", pick="min", unit="days"),
        Finding("greatest gain over minimum hops", "150", "gain_days", pick="max", unit="days"),
    ),
)

_STEPS = Experiment(
    name="steps",
    title="Cost functions and the length of a step, on 20 nodes (figure 5)",
    trial=partial(_run, "step_length"),
    points=grid(nodes=(20,), cost=_COSTS, step_days=(1, 3, 10, 30, 100)),
    quick_points=grid(nodes=(20,), cost=_COSTS, step_days=(1, 10, 100)),
    seeds=10,
    plots=(Plot("step_days", "step (days)", ("percent",), _PERCENT, "cost", "cost", log_x=True),),
    findings=[
        Finding(
            f"{cost}, steps of a day", said, "percent", {"cost": cost, "step_days": 1}, unit="%"
        )
        for cost, said in (
            ("max", "almost optimal"),
            ("x^50", "very close"),
            ("1/(1-x)^50", "very close"),
            ("x", "lower"),
            ("1/(1-x)", "lower"),
        )
    ],
)

_LOSSES = Experiment(
    name="losses",
    title="Time until nodes are dead or cut off, on 20 nodes (figure 6)",
    trial=partial(_run, "losses"),
    points=grid(nodes=(20,), cost=("max", "x", "1/(1-x)^50"), lost_percent=(5, 25, 50, 75, 100)),
    quick_points=grid(nodes=(20,), cost=("max", "x"), lost_percent=(5, 50, 100)),
    seeds=10,
    plots=(Plot("lost_percent", "motes lost (%)", ("days",), "time (days)", "cost", "cost"),),
    findings=(
        Finding(
            "max: time to lose 50% over time to lose 5%",
            "near 1",
            "days",
            {"cost": "max", "lost_percent": 50},
            {"lost_percent": 5},
        ),
        Finding(
            "time to lose all: x over max",
            "above 1",
            "days",
            {"cost": "x", "lost_percent": 100},
            {"cost": "max"},
        ),
    ),
)

_LEVELS = Experiment(
    name="levels",
    title="LR-ENR under a limit on hops, on 40 nodes (figures 7 and 8)",
    trial=partial(_run, "hop_limit"),
    points=grid(nodes=(40,), metric=("max", "sum"), spare_hops=(0, 1, 2, 4, 8, 16)),
    quick_points=grid(nodes=(40,), metric=("max", "sum"), spare_hops=(0, 2, 16)),
    seeds=10,
    plots=[
        Plot("spare_hops", "hops allowed above the least", (measure,), label, "metric", "metric")
        for measure, label in (("percent", _PERCENT), ("hops", "longest route used (hops)"))
    ],
    findings=(
        Finding(
            "LR-ENR at the least limit",
            "100",
            "percent",
            {"metric": "max", "spare_hops": 0},
            unit="%",
        ),
    ),
)

_SLOTS = Experiment(
    name="slots",
    title="HR-ENR under a budget of slots, on random networks (figure 9)",
    trial=partial(_run, "slot_budget"),
    points=grid(nodes=(20, 40), budget=(1, 1.05, 1.2, 2)),
    quick_points=grid(nodes=(20,), budget=(1, 1.2, 2)),
    seeds=10,
    plots=(Plot("budget", _BUDGET, ("hr_percent",), _PERCENT, "nodes", "nodes"),),
    findings=(Finding("HR-ENR at the least budget", "100", "hr_percent", {"budget": 1}, unit="%"),),
)

_REGULAR = Experiment(
    name="regular",
    title="A grid and a ring, with the same rates or one side's doubled (figures 10 and 11)",
    trial=partial(_run, "slot_budget"),
    points=grid(layout=_LAYOUTS, budget=(1, 1.05, 1.2, 1.75, 2, 2.25, 2.5, 3)),
    quick_points=grid(layout=_LAYOUTS, budget=(1, 2, 3)),
    seeds=1,
    plots=[
        Plot("budget", _BUDGET, (measure,), _PERCENT, "layout", "layout, rates", title=title)
        for measure, title in (("hr_percent", "HR-ENR"), ("lr_percent", "LR-ENR"))
    ],
    findings=[
        Finding(
            f"HR-ENR at the least budget ({layout})",
            said,
            "hr_percent",
            {"layout": layout, "budget": 1},
            unit="%",
        )
        for layout, said in zip(_LAYOUTS, ("near 100", "80", "near 100", "77"), strict=True)
    ],
)

_RANDOM_LIMITS = Experiment(
    name="random-limits",
    title="The limits that random networks need, and what they use with none (table 3)",
    trial=partial(_run, "limits_needed"),
    points=grid(nodes=(20, 30, 40)),
    seeds=10,
    plots=(
        Plot("nodes", "nodes", {"levels_needed": "needed", "levels_free": "no limit"}, "levels"),
        Plot("nodes", "nodes", {"slots_to_connect": "least", "slots_free": "no limit"}, "slots"),
    ),
    findings=_table_3(
        {20: (5, 9, 48, 68), 30: (9, 13, 115, 152), 40: (9, 16, 153, 264)},
        "nodes",
        "slots_to_connect",
    ),
)

_REGULAR_LIMITS = Experiment(
    name="regular-limits",
    title="The limits that the grid and the ring need, and what they use with none (table 3)",
    trial=partial(_run, "limits_needed"),
    points=grid(layout=_LAYOUTS),
    quick_points=grid(layout=("grid, same", "ring, same")),
    seeds=1,
    plots=[
        Plot(
            "layout",
            "layout, rates",
            {f"{unit}_needed": "needed", f"{unit}_free": "no limit"},
            unit,
            kind="bars",
        )
        for unit in ("levels", "slots")
    ],
    findings=_table_3(
        {
            "grid, same": (7, 7, 168, 168),
            "grid, diff": (7, 17, 250, 479),
            "ring, same": (26, 49, 625, 1177),
            "ring, diff": (32, 49, 1100, 2054),
        },
        "layout",
        "slots_needed",
    ),
)

STUDY = Study(
    "delay",
    "S. C. Ergen and P. Varaiya, Energy Efficient Routing with Delay Guarantee for Sensor Networks",
    (_GAIN, _STEPS, _LOSSES, _LEVELS, _SLOTS, _REGULAR, _RANDOM_LIMITS, _REGULAR_LIMITS),
)
