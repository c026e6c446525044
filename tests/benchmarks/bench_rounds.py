"""`rounds` beside `lra`, its own bound, and exhaustive search. `plan` verifies every plan."""

import time
from statistics import fmean

from tests.benchmarks import SEEDS
from tests.planning.rounds_oracle import (
    costs_of_awake_sets,
    lossy_events,
    most_rounds,
    small_grid,
    with_batteries,
)
from tests.support import lossy_field
from wakeplan.planning.planner import plan
from wakeplan_nodes.studies.papers.rounds.layouts import event_field, event_grid

NETWORKS = {
    "grid of 49, 2 events": lambda seed: event_grid(7, 2, 5, seed),
    "grid of 49, 8 events": lambda seed: event_grid(7, 8, 20, seed),
    "field of 50, 2 events": lambda seed: event_field(50, 2, 5, seed),
    "field of 50, 8 events": lambda seed: event_field(50, 8, 20, seed),
    "lossy 50, 4 events": lambda seed: lossy_events(50, 4, seed),
    "lossy 50, 8 events": lambda seed: lossy_events(50, 8, seed),
    "lossy 50, 12 events": lambda seed: lossy_events(50, 12, seed),
    "lossy 50, 20 events": lambda seed: lossy_events(50, 20, seed),
    "lossy 50, every mote": lambda seed: lossy_field(50, seed=seed),
}


def against_lra(network):
    """Rounds over LRA's, both gaps, and both processor times."""
    started_s = time.process_time()
    lra = plan(network, strategy="lra")
    between_s = time.process_time()
    ours = plan(network, strategy="rounds")
    lra_s, ours_s = between_s - started_s, time.process_time() - between_s
    return ours.achieved / lra.achieved, ours.gap, lra.gap, ours_s, lra_s


def main():
    plan(small_grid(3), strategy="rounds")
    print("network                over lra  (least)     gap  (worst)  lra's gap    time  lra's")
    for name, build in NETWORKS.items():
        ratios, gaps, *others = zip(*(against_lra(build(seed)) for seed in SEEDS), strict=True)
        lra_gap, ours_s, lra_s = map(fmean, others)
        print(
            f"{name:21}  {fmean(ratios):8.3f}  {min(ratios):7.3f}  {fmean(gaps):6.2%}  "
            f"{max(gaps):7.2%}  {lra_gap:9.2%}  {ours_s:4.1f} s  {lra_s:3.1f} s"
        )
    for name, factor in (("usual", 1), ("tiny", 0.08)):
        grids = [with_batteries(small_grid(index), factor) for index in range(5 * len(SEEDS))]
        optima = [(grid, most_rounds(grid, costs_of_awake_sets(grid))) for grid in grids]
        ours, lra = (
            sum(plan(grid, strategy=strategy).achieved == most for grid, most in optima)
            for strategy in ("rounds", "lra")
        )
        print(
            f"{len(grids)} small grids, {name} batteries: rounds is optimal on {ours}, lra on {lra}"
        )
