"""The proven bound beside the `lifetime` plan: how far apart they are, and what each costs."""

from dataclasses import replace
from statistics import mean
from time import process_time

from tests.benchmarks import SEEDS
from tests.support import lossy_field, measured_path
from wakeplan.formats.read import read_network
from wakeplan.planning import planner
from wakeplan.planning.bounds import lifetime_bound
from wakeplan.planning.options import PlanOptions

DAY_S = 86_400


def measure(network, options):
    """Days and processor seconds of the plan, which the planner verifies, and of the bound."""
    began_s = process_time()
    plan = planner.plan(replace(network), options)
    planned_s = process_time()
    bound_s = lifetime_bound(network, options)
    bounding_s = process_time() - planned_s
    gap = 1 - plan.lifetime_s / bound_s
    return plan.lifetime_s / DAY_S, bound_s / DAY_S, gap, planned_s - began_s, bounding_s


def main():
    planner.plan(lossy_field(20))
    meshes = {"lossy field, 5 s": (5, [lossy_field(seed=seed) for seed in SEEDS])}
    if path := measured_path("grenoble.k7.gz"):
        meshes["Grenoble, 30 s"] = 30, [read_network(path, gateways=["0"])] * len(SEEDS)
    print("mesh              plan, days  bound, days  gap  planning  bounding")
    for name, (deadline_s, networks) in meshes.items():
        runs = [
            measure(network, PlanOptions(deadline_s=deadline_s, seed=seed))
            for seed, network in zip(SEEDS, networks, strict=True)
        ]
        days, most_days, gap, planning_s, bounding_s = map(mean, zip(*runs, strict=True))
        print(
            f"{name:16}  {days:10.0f}  {most_days:11.0f}  {gap:3.0%}  "
            f"{planning_s:6.2f} s  {bounding_s:6.2f} s"
        )
