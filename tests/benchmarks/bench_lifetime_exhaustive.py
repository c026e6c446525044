"""`lifetime` at fixed effort against a search of every tree, on 7 and 10 nodes."""

from itertools import count, product
from statistics import mean

from tests.benchmarks import SEEDS
from tests.planning.lifetime_oracle import KINDS, best_lifetime_s, small_field
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan


def share_of_best(nodes, profile, lossy, seed):
    """On the seed's first mesh in which every node can be served. `plan` verifies its result."""
    draws = count(100 * seed)
    while True:
        network = small_field(nodes, profile, lossy, next(draws), most_trees=200)
        found = plan(network)
        if not found.unserved:
            return found.lifetime_s / best_lifetime_s(network, PlanOptions())


def main():
    print("nodes  profile     links    lifetime over exhaustive: mean  least  (target 0.99)")
    for nodes, (profile, lossy) in product((7, 10), KINDS):
        shares = [share_of_best(nodes, profile, lossy, seed) for seed in SEEDS]
        links = "lossy" if lossy else "perfect"
        print(f"{nodes:5}  {profile:10}  {links:7}  {mean(shares):30.4f}  {min(shares):.4f}")
