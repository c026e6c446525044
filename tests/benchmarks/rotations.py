"""`lifetime` beside the rotations of Cohen and Kapchits, each at the best of some settings."""

from statistics import mean
from time import monotonic

from wakeplan.planning.planner import plan
from wakeplan.planning.search import warm_up

DAY_S = 86_400


def best_rotation(network, strategy, grid):
    """The longest life in days, and the threshold and limit factor that give it."""

    def days(threshold, limit_factor):
        settings = {"threshold": threshold} | (
            {"limit_factor": limit_factor} if limit_factor else {}
        )
        found = plan(network, strategy=strategy, settings=settings)
        return found.lifetime_s / DAY_S

    return max(((days(*setting), setting) for setting in grid), key=lambda result: result[0])


def compare(title, networks, time_limit_s, grids):
    """`grids` gives each seed's settings by strategy. `plan` verifies every plan."""
    warm_up()
    print(title, "(settings: threshold, limit factor)")
    ratios = {"bfs": [], "cds": [], "the better": []}
    for seed, network in networks.items():
        began_s = monotonic()
        found = plan(network, time_limit_s=time_limit_s, seed=seed)
        took_s, days = monotonic() - began_s, found.lifetime_s / DAY_S
        line = (
            f"  seed {seed}: {days:,.0f} days in {len(found.phases)} phases and {took_s:.1f} s,"
            f" bound {found.bound / DAY_S:,.0f}"
        )
        theirs = {name: best_rotation(network, name, grid) for name, grid in grids(seed).items()}
        for name, (their_days, setting) in theirs.items():
            ratios[name].append(days / their_days)
            line += f"; {name} {their_days:,.0f} at {setting}"
        ratios["the better"].append(min(ratios[name][-1] for name in theirs))
        print(line, flush=True)
    for name, values in ratios.items():
        print(f"  over {name}: mean {mean(values):.2f}, least {min(values):.2f}, of {len(values)}")
