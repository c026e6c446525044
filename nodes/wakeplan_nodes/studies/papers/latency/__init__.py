"""Borghini et al.: the price of balancing radiated energy, and latency against lifetime."""

from wakeplan_nodes.studies.papers.latency.dynamic import lifetime
from wakeplan_nodes.studies.papers.latency.static import extremes, ring, spending
from wakeplan_nodes.studies.study import Experiment, Finding, Plot, Study, grid

_ENERGY = "energy radiated (own packet over 1 m = 1)"
_RINGS = (0.1, 0.3, 0.5, 0.7, 0.9)
_STRATEGIES = ("r2ob-latency", "r2ob-energy")
_LATENCY_FIRST, _ENERGY_FIRST = ({"strategy": strategy} for strategy in _STRATEGIES)

_EXTREMES = Experiment(
    name="extremes",
    title="ROM_E against ROT_E",
    trial=extremes,
    points=grid(sensors=(100, 300, 1000)),
    quick_points=grid(sensors=(100, 1000)),
    quick_seeds=1,
    seeds=5,
    plots=(
        Plot(
            "sensors",
            "sensors",
            {"peak_saving": "peak, ROT_E over ROM_E", "total_price": "total, ROM_E over ROT_E"},
            "ratio",
        ),
        Plot(
            "sensors",
            "sensors",
            {"one_hop": "1 next hop", "two_hops": "2 next hops", "three_hops": "3 next hops"},
            "sensors under ROM_E (%)",
            kind="bars",
        ),
    ),
    findings=tuple(
        Finding(label, published, measure, {"sensors": 1000}, unit=unit)
        for label, published, measure, unit in (
            ("peak, ROT_E over ROM_E", "8", "peak_saving", ""),
            ("total, ROM_E over ROT_E", "4", "total_price", ""),
            ("sensors at the peak under ROM_E", "almost all", "at_peak", "%"),
            ("sensors with one next hop", "6%", "one_hop", "%"),
            ("sensors with two next hops", "86%", "two_hops", "%"),
            ("sensors with three next hops", "7%", "three_hops", "%"),
        )
    ),
)

_DISTANCE = Experiment(
    name="distance",
    title="A sensor's energy against its distance from the sink (Figure 1)",
    trial=ring,
    points=grid(sensors=(300,), gamma=(0.0, 0.1, 0.5, 1.0), distance=_RINGS),
    quick_points=grid(sensors=(100,), gamma=(0.0, 0.5, 1.0), distance=_RINGS),
    seeds=5,
    plots=(Plot("distance", "distance (m)", ("energy",), _ENERGY, "gamma", "gamma", log_y=True),),
)

_RANGE = Experiment(
    name="range",
    title="ROM_E under a shorter radio range (Figure 3)",
    trial=spending,
    points=grid(sensors=(300,), gamma=(1.0,), range=(0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)),
    quick_points=grid(sensors=(150,), gamma=(1.0,), range=(0.3, 0.4, 0.6, 1.0)),
    seeds=5,
    plots=(Plot("range", "range over the disc's radius", ("peak", "mean"), _ENERGY),),
    findings=(
        Finding("peak over mean at range 0.6", "1", "peak_over_mean", {"range": 0.6}),
        Finding("peak over mean at range 0.4", "above 1", "peak_over_mean", {"range": 0.4}),
    ),
)

_REROUTING = Experiment(
    name="rerouting",
    title="R2OB_L against R2OB_E until a source is cut off (Figure 4)",
    trial=lifetime,
    points=grid(sensors=(75, 125, 200), side_m=(30,), strategy=_STRATEGIES),
    quick_points=grid(sensors=(125, 150), side_m=(30,), strategy=_STRATEGIES),
    quick_seeds=1,
    seeds=3,
    plots=tuple(
        Plot("sensors", "sensors", (measure,), label, series="strategy")
        for measure, label in (
            ("events", "lifetime (events)"),
            ("coverage", "final sensing coverage (% of the first)"),
            ("slots", "latency (slots an event)"),
            ("energy_uj", "energy (uJ an event)"),
        )
    ),
    findings=(
        *(
            Finding(f"{label}, R2OB_E over R2OB_L", published, key, _ENERGY_FIRST, _LATENCY_FIRST)
            for label, published, key in (
                ("lifetime", "a little above 1", "events"),
                ("final coverage", "a little above 1", "coverage"),
                ("latency", "above 1", "slots"),
                ("energy of an event", "above 1", "energy_uj"),
            )
        ),
        Finding("times that latency falls, R2OB_L", "0", "latency_drops", _LATENCY_FIRST),
        Finding("times that latency falls, R2OB_E", "often", "latency_drops", _ENERGY_FIRST),
    ),
)

STUDY = Study(
    "latency",
    "M. Borghini, F. Cuomo, T. Melodia, U. Monaco and F. Ricciato, Optimal Data Delivery in "
    "Wireless Sensor Networks in the Energy and Latency Domains",
    (_EXTREMES, _DISTANCE, _RANGE, _REROUTING),
)
