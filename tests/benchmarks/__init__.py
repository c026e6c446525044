"""Benchmarks. Each module has a `main()` that prints its figures beside their baselines."""

import os

# Each figure is the mean over these seeds. Set WAKEPLAN_BENCH_SEEDS for a quicker or a surer one.
SEEDS = range(int(os.environ.get("WAKEPLAN_BENCH_SEEDS", 5)))
