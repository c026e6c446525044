"""A thousand fault seeds, on all cores."""

import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from statistics import median

from tests.nodes.fault_seeds import run_seed


def main():
    seeds = range(int(os.environ.get("WAKEPLAN_SOAK_SEEDS", 1000)))
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(run_seed, seeds, chunksize=10))
    failed = [run for run in runs if run.failure]
    for run in failed:
        print(f"seed {run.seed}: {run.failure}", *run.story[-4:], sep="\n  ")
    faults, checked = sum(len(r.story) for r in runs), sum(r.schedules_checked for r in runs)
    print(f"{len(runs)} seeds, {faults} faults, {checked} schedules checked, {len(failed)} failed")
    hours = defaultdict(list)
    for kinds, time_s in (mending for run in runs for mending in run.mendings):
        hours[kinds[0] if len(kinds) == 1 else "several at once"].append(time_s / 3600)
    for kind, times in sorted(hours.items()):
        mended = f"mended in {median(times):.2f} h, at most {max(times):.2f}"
        print(f"{kind:16}{len(times):5} episodes, {mended}")
    assert not failed
