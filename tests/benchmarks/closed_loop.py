"""The closed loop until the first battery ends, control traffic included."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from statistics import fmean

from tests.benchmarks import SEEDS
from wakeplan.control.settings import ControlSettings
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.simulation import DAY_S, simulate

_LEAST_BASELINE_DAYS = 90
# Batteries are shrunk for the baseline to last about this long, by its forecast after a day.
_AIMED_DAYS = 96
# Daily plans would take most of the run. Both sides get the same.
_PERIOD_S = 7 * DAY_S


def _run(network, options, seed, days):
    settings = ControlSettings(
        options=replace(options, seed=seed), site=network, period_s=_PERIOD_S
    )
    return simulate(ClosedLoop(network, settings, seed=seed), days * DAY_S, until_empty=True)


def _pair(make_network, deadline_s, stop_at_ratio, seed):
    network, ours = make_network(seed), PlanOptions(deadline_s=deadline_s)
    usual = replace(ours, strategy="bfs", intervals="uniform")
    scale = _AIMED_DAYS * DAY_S / _run(network, usual, seed, days=1).lifetime_s
    while True:
        small = network.with_nodes(
            replace(n, energy_j=n.energy_j * scale) for n in network.nodes.values()
        )
        baseline = _run(small, usual, seed, days=10 * _AIMED_DAYS)
        if baseline.lifetime_s >= _LEAST_BASELINE_DAYS * DAY_S:
            break
        scale *= _AIMED_DAYS * DAY_S / baseline.lifetime_s
    outcome = _run(small, ours, seed, days=stop_at_ratio * baseline.lifetime_s / DAY_S)
    ending = (
        "ended" if outcome.first_empty else f"stopped, forecast {outcome.lifetime_s / DAY_S:.0f}"
    )
    print(
        f"seed {seed}: baseline {baseline.lifetime_s / DAY_S:.1f} days, "
        f"{baseline.alarms.on_time_share:.3%} on time; lifetime {outcome.duration_s / DAY_S:.1f} "
        f"days ({ending}), {outcome.alarms.on_time_share:.3%} on time",
        flush=True,
    )
    assert min(baseline.alarms.on_time_share, outcome.alarms.on_time_share) >= ours.confidence
    return outcome.duration_s / baseline.lifetime_s, outcome.first_empty is None


def compare(make_network, deadline_s, stop_at_ratio):
    """A run that reaches `stop_at_ratio` times the baseline is stopped, and counts as that."""
    with ProcessPoolExecutor() as pool:
        pairs = list(pool.map(partial(_pair, make_network, deadline_s, stop_at_ratio), SEEDS))
    ratios, stopped = zip(*pairs, strict=True)
    print(
        f"{'at least ' if any(stopped) else ''}{fmean(ratios):.2f} times bfs with uniform, "
        f"least {min(ratios):.2f}, over {len(ratios)} seeds"
    )
