"""The `energy` strategy: its wake power, how its time and memory grow, and how quickly it repairs.

Times are wall-clock times of the public `plan`, which verifies, on networks that nothing has used.
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from random import Random
from statistics import mean
from time import perf_counter

import networkx as nx

from tests.benchmarks import SEEDS
from tests.support import lossy_field
from wakeplan.model.layouts import random_field
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.power import total_wake_power_w
from wakeplan.model.verify import verify
from wakeplan.planning.forests import shortest_forest
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan.planning.search import warm_up

LIMIT_S = 3
REPAIRS = 3


def papers_field(count, reach, seed):
    """Perfect links, the gateway on a battery, and 1,000 nodes to each 100 x 100."""
    return random_field(count, reach, side=100 * (count / 1000) ** 0.5, mains=False, seed=seed)


def timed_plan(network, **options):
    unused = network.without([])
    start_s = perf_counter()
    found = plan(unused, strategy="energy", **options)
    elapsed_s = perf_counter() - start_s
    assert not found.unserved
    return found, elapsed_s


def networkx_wake_power_w(network):
    """Of the tree of fewest hops through networkx's set, with optimal intervals."""
    # Numbers, unlike text, hash alike in every run, and the set depends on their order.
    graph = nx.Graph((int(src), int(dst)) for src, dst in network.prr)
    relays = set(map(str, nx.connected_dominating_set(graph)))
    trees = (Tree("0", shortest_forest(network, ("0",), lambda _: 1, relays)),)
    options = PlanOptions()
    phases = (Phase(trees=trees, intervals=assign_intervals(network, trees, options)),)
    baseline = Plan(
        strategy="cds", deadline_s=options.deadline_s, confidence=options.confidence, phases=phases
    )
    assert verify(network, baseline) == []
    return total_wake_power_w(network, phases)


def cds_wake_power_w(network):
    return plan(network, strategy="cds").wake_power_w


def means(rows):
    return [mean(column) for column in zip(*rows, strict=True)]


def print_power(name, field, baseline):
    rows = []
    for network in map(field, SEEDS):
        found, elapsed_s = timed_plan(network, time_limit_s=LIMIT_S)
        theirs_w = baseline(network)
        rows.append((found.wake_power_w, theirs_w, found.wake_power_w / theirs_w, elapsed_s))
    ours_w, theirs_w, ratio, elapsed_s = means(rows)
    print(
        f"{name:36}{1e3 * ours_w:7.2f} mW {1e3 * theirs_w:7.2f} mW  {ratio:5.3f}"
        f"  {max(row[2] for row in rows):5.3f}  {elapsed_s:4.2f} s"
    )


def full_plan_and_repairs(network, seed):
    """The time of a full plan; and the time, changed parents and power of a repair, on average."""
    full, full_s = timed_plan(network)
    tree, rows = full.phases[0].trees[0], []
    for relay in Random(seed).sample(sorted(tree.receivers - {"0"}), REPAIRS):
        repaired, repair_s = timed_plan(network.without([relay]), previous=full)
        parents = repaired.phases[0].trees[0].parents
        changed = len(parents.items() - tree.parents.items())
        orphans = list(tree.parents.values()).count(relay)
        rows.append((repair_s, orphans, changed, repaired.wake_power_w / full.wake_power_w))
    return full_s, *means(rows)


def print_repair(name, field):
    """Gives the time of a full plan."""
    rows = [full_plan_and_repairs(field(seed), seed) for seed in SEEDS]
    full_s, repair_s, orphans, changed, power = means(rows)
    print(
        f"{name:20}{repair_s:6.3f} s  {full_s:6.2f} s  {repair_s / full_s:5.3f}"
        f"  {orphans:7.0f}  {changed:11.0f}  {power:5.3f}"
    )
    return full_s


def large_plan(seed):
    """The time and the peak memory of a process that makes 10,000 nodes and plans them."""
    warm_up()
    network = papers_field(10_000, 15, seed).without([])
    start_s = perf_counter()
    found = plan(network, strategy="energy")
    elapsed_s = perf_counter() - start_s
    assert not found.unserved
    return elapsed_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def main():
    # The children come first: Linux starts a child's peak memory at its parent's.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        large = list(pool.map(large_plan, SEEDS))
    warm_up()

    print(f"{f'Wake power, 1,000 nodes, {LIMIT_S} s':36}    energy   baseline  ratio  worst  took")
    for reach in (15, 25):
        print_power(
            f"range {reach}, against networkx's set",
            lambda seed, reach=reach: papers_field(1000, reach, seed),
            networkx_wake_power_w,
        )
    print_power("lossy, against cds", lambda seed: lossy_field(1000, seed=seed), cds_wake_power_w)

    print("\nA relay dies        repair    full plan ratio  orphans  new parents  power")
    small_s = print_repair("1,000, range 15", lambda seed: papers_field(1000, 15, seed))
    print_repair("1,000, lossy", lambda seed: lossy_field(1000, seed=seed))

    large_s, peak_mb = mean(each[0] for each in large), max(each[1] for each in large)
    print(
        f"\n10,000 nodes at range 15: {large_s:.1f} s against {small_s:.1f} s for 1,000,"
        f" {large_s / small_s:.1f} times; at most {peak_mb:.0f} MB"
    )


if __name__ == "__main__":
    main()
