"""`optimal` intervals against cvxpy with Clarabel, on 2,000 nodes and perfect links."""

from time import process_time

from tests.planning.interval_cases import convex_optimum_w, priced_power_w
from wakeplan.model.layouts import random_field
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions


def quickest(work, *args):
    """The result, and the least processor time of three runs."""
    times_s = []
    for _ in range(3):
        start_s = process_time()
        result = work(*args)
        times_s.append(process_time() - start_s)
    return result, min(times_s)


def main():
    options = PlanOptions(deadline_s=1)
    print("trees  relays  wakeplan  cvxpy     speed-up  power above cvxpy's")
    for gateways in (1, 3, 10):
        network = random_field(2000, 5, gateways=gateways, mains=False, profile="ideal")
        trees = shortest_trees(network, options)
        intervals, ours_s = quickest(assign_intervals, network, trees, options)
        optimum_w, theirs_s = quickest(convex_optimum_w, network, trees, options.deadline_s)
        excess = priced_power_w(network, trees, intervals) / optimum_w - 1
        print(
            f"{gateways:5}  {len(intervals):6}  {ours_s:6.3f} s  {theirs_s:6.3f} s"
            f"  {theirs_s / ours_s:8.1f}  {excess:.3%}"
        )
