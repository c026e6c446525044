"""`optimal` intervals against cvxpy with Clarabel, on 2,000 nodes and perfect links.

The whole call leads from trees to intervals. The solve alone starts from each side's own model.
Clarabel runs at its defaults, and again with leave to stop at the same gap of 0.1%.
"""

from collections import defaultdict
from time import process_time

import numpy as np

from tests.benchmarks import SEEDS
from tests.planning.interval_cases import convex_model, papers_field, priced_power_w, solved_w
from wakeplan.model.plan import Phase, Plan
from wakeplan.model.verify import verify
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.intervals.optimal import optimal_intervals
from wakeplan.planning.intervals.problem import problem_of
from wakeplan.planning.options import PlanOptions

OPTIONS = PlanOptions(deadline_s=1)
RANGES = (20, 30, 40)
TREES = (2, 5, 10)
RUNS = 2
SAME_GAP = {"tol_gap_rel": 1e-3, "tol_feas": 1e-3, "tol_ktratio": 1e-3}


def timed(work, *args, **settings):
    start_s = process_time()
    result = work(*args, **settings)
    return result, process_time() - start_s


def measure(network, trees):
    """The relays, the power over the least, and the least time that each step took in `RUNS`."""
    times_s = []
    for _ in range(RUNS):
        intervals, whole_s = timed(assign_intervals, network, trees, OPTIONS)
        _, solve_s = timed(optimal_intervals, problem_of(network, trees, OPTIONS, {}))
        model, build_s = timed(convex_model, network, trees, OPTIONS.deadline_s)
        optimum_w, exact_s = timed(solved_w, *model)
        # A new model, since cvxpy would keep what it compiled for the first.
        _, rough_s = timed(solved_w, *convex_model(network, trees, OPTIONS.deadline_s), **SAME_GAP)
        times_s.append((whole_s, build_s + exact_s, build_s + rough_s, solve_s, exact_s, rough_s))
    phases = (Phase(intervals=intervals, trees=trees),)
    plan = Plan(
        strategy="bfs", deadline_s=OPTIONS.deadline_s, confidence=OPTIONS.confidence, phases=phases
    )
    assert not verify(network, plan)
    excess = priced_power_w(network, trees, intervals) / optimum_w - 1
    assert -1e-5 <= excess <= 1e-3
    return len(intervals), excess, *np.min(times_s, axis=0)


def columns(ours_s, exact_s, rough_s):
    theirs = (f"{1e3 * time_s:7.1f} ({time_s / ours_s:4.0f}x)" for time_s in (exact_s, rough_s))
    return f"{1e3 * ours_s:8.1f} {' '.join(theirs)}"


def main():
    rows = defaultdict(list)
    for radio_range in RANGES:
        for seed in SEEDS:
            network, trees = papers_field(2000, radio_range, seed, max(TREES))
            for count in TREES:
                rows[f"{radio_range:5} {count:5}"].append(measure(network, trees[:count]))
    rows["mean of all"] = [case for cases in rows.values() for case in cases]
    sides = f"{'wakeplan':>8} {'cvxpy':>15} {'cvxpy to 0.1%':>15}"
    print(f"{'':28}{'whole call, ms':42}solve alone, ms")
    print(f"range trees relays     gap  {sides}  {sides}")
    for name, cases in rows.items():
        relays, excess, *times_s = np.mean(cases, axis=0)
        print(
            f"{name} {relays:6.0f} {excess:7.3%}  {columns(*times_s[:3])}  {columns(*times_s[3:])}"
        )
