"""Optimal wake-up frequencies against equal ones: total energy, its spread, and lifetime."""

from dataclasses import replace
from statistics import fmean, pstdev

from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.classic import limited_intervals
from wakeplan_nodes.studies.papers._cohen_kapchits import (
    OPTIONS,
    RANGE_LABEL,
    ROUTINGS,
    field,
    rotation_lifetime_s,
    total_frequency_hz,
)
from wakeplan_nodes.studies.study import Experiment, Finding, Plot, Point, Study, grid

_EQUAL = replace(OPTIONS, intervals="uniform")
_ENERGY_FACTORS = (1, 2, 5, 50)
_LIFETIME_FACTORS = (1, 3, 5)


def energy_trial(point: Point, seed: int) -> dict[str, float]:
    """For each routing and limit factor, the percentage of equal assignment's energy saved."""
    network, measures = field(point["nodes"], point["range"], seed), {}
    cases = {name: (network, routing(network, OPTIONS)) for name, routing in ROUTINGS.items()}
    cases["leaves"] = _with_waking_leaves(network, cases["bfs"][1][0])
    for name, (mesh, trees) in cases.items():
        equal_hz = total_frequency_hz(limited_intervals(mesh, trees, _EQUAL, None))
        for factor in _ENERGY_FACTORS:
            optimal_hz = total_frequency_hz(limited_intervals(mesh, trees, OPTIONS, factor))
            measures[f"{name}_saved_{factor}"] = 100 * (1 - optimal_hz / equal_hz)
    return measures


def _with_waking_leaves(network: Network, tree: Tree) -> tuple[Network, tuple[Tree, ...]]:
    """The paper's other reading, "an equal frequency to every node": each gets a child to hear."""
    children = {f"{node}'": node for node in tree.parents}
    nodes = {child: replace(network.nodes[node], id=child) for child, node in children.items()}
    grown = Tree(tree.gateway, {**tree.parents, **children})
    prr = {pair: 1.0 for hop in grown.hops for pair in (hop, hop[::-1])}
    return replace(network, nodes={**network.nodes, **nodes}, prr=prr), (grown,)


def spread_trial(point: Point, seed: int) -> dict[str, float]:
    """The mean and standard deviation of the relays' frequencies, in units of the equal one."""
    network = field(point["nodes"], point["range"], seed)
    trees = ROUTINGS["bfs"](network, OPTIONS)
    equal_s = max(limited_intervals(network, trees, _EQUAL, None).values())
    intervals = limited_intervals(network, trees, OPTIONS, point["limit_factor"])
    frequencies = [equal_s / interval_s for interval_s in intervals.values()]
    return {"mean": fmean(frequencies), "deviation": pstdev(frequencies)}


def lifetime_trial(point: Point, seed: int) -> dict[str, float]:
    """For each limit factor, the percentage by which it outlasts equal assignment."""
    network = field(point["nodes"], point["range"], seed)
    equal_s = rotation_lifetime_s(network, "bfs", _EQUAL)
    return {
        f"longer_{factor}": 100
        * (rotation_lifetime_s(network, "bfs", OPTIONS, limit_factor=factor) / equal_s - 1)
        for factor in _LIFETIME_FACTORS
    }


def _by_factor(prefix: str, factors: tuple[int, ...]) -> dict[str, str]:
    return {f"{prefix}_{factor}": f"limit factor {factor}" for factor in factors}


ENERGY = Experiment(
    name="energy",
    title="Energy saved by optimal frequencies over equal ones (Figures 5 and 6)",
    trial=energy_trial,
    points=grid(nodes=(1000,), range=(15, 20, 30, 40, 60)),
    quick_points=grid(nodes=(300,), range=(15, 30, 60)),
    seeds=6,
    plots=tuple(
        Plot(
            "range",
            RANGE_LABEL,
            _by_factor(f"{name}_saved", _ENERGY_FACTORS),
            "saved (%)",
            title=title,
        )
        for name, title in (
            ("bfs", "Shortest paths"),
            ("cds", "Few relays"),
            ("leaves", "Shortest paths, leaves waking too"),
        )
    ),
    findings=(
        Finding("saved at limit factor 1, least", "35%", "bfs_saved_1", pick="min", unit="%"),
        Finding("saved at limit factor 1, most", "65%", "bfs_saved_1", pick="max", unit="%"),
        Finding("saved at limit factor 5", "60-70%", "bfs_saved_5", unit="%"),
        Finding("saved at limit factor 50", "as at 5", "bfs_saved_50", unit="%"),
        Finding("saved at limit factor 5, few relays", "similar", "cds_saved_5", unit="%"),
        Finding("leaves waking, factor 1, least", "35%", "leaves_saved_1", pick="min", unit="%"),
        Finding("leaves waking, factor 1, most", "65%", "leaves_saved_1", pick="max", unit="%"),
        Finding("leaves waking, factor 5", "60-70%", "leaves_saved_5", unit="%"),
    ),
)

SPREAD = Experiment(
    name="spread",
    title="The relays' frequencies against the limit factor (Figure 7)",
    trial=spread_trial,
    points=grid(nodes=(1000,), range=(15, 40), limit_factor=(1, 2, 3, 5)),
    quick_points=grid(nodes=(300,), range=(15, 40), limit_factor=(1, 2, 5)),
    seeds=4,
    plots=tuple(
        Plot(
            "limit_factor",
            "limit factor",
            {"mean": "mean", "deviation": "standard deviation"},
            "frequency (equal assignment: 1)",
            where={"range": radio_range},
            title=f"Range {radio_range}",
        )
        for radio_range in (15, 40)
    ),
    findings=tuple(
        Finding(label, published, measure, {"limit_factor": 5}, {"limit_factor": 1})
        for label, published, measure in (
            ("mean frequency, limit factor 5 over 1", "falls", "mean"),
            ("standard deviation, limit factor 5 over 1", "grows", "deviation"),
        )
    ),
)

LIFETIME = Experiment(
    name="lifetime",
    title="Lifetime gained over equal frequencies, relays retiring at 20% (Figure 8)",
    trial=lifetime_trial,
    points=grid(nodes=(200,), range=(15, 20, 25, 35)),
    quick_points=grid(nodes=(100,), range=(20, 35)),
    seeds=8,
    plots=(Plot("range", RANGE_LABEL, _by_factor("longer", _LIFETIME_FACTORS), "longer life (%)"),),
    findings=(
        Finding(
            "longer life, limit factor 3, range 20", "40-80%", "longer_3", {"range": 20}, unit="%"
        ),
        Finding(
            "longer life, limit factor 3, range 35", "less", "longer_3", {"range": 35}, unit="%"
        ),
        Finding(
            "longer life, limit factor 5, range 20",
            "less than at 3",
            "longer_5",
            {"range": 20},
            unit="%",
        ),
        Finding(
            "longer life, limit factor 1, range 20",
            "not given",
            "longer_1",
            {"range": 20},
            unit="%",
        ),
    ),
)

STUDY = Study(
    "wakeup",
    "R. Cohen and B. Kapchits, An Optimal Wake-Up Scheduling Algorithm for Minimizing Energy "
    "Consumption While Limiting Maximum Delay in a Mesh Sensor Network",
    (ENERGY, SPREAD, LIFETIME),
)
