"""`lifetime` in 30 s on 200 nodes, against the papers' rotation. The target is 1.35 times."""

from itertools import product

from tests.benchmarks import SEEDS
from tests.benchmarks.rotations import compare
from tests.support import lossy_field
from wakeplan.model.layouts import random_field

THRESHOLDS = (0.04, 0.07, 0.1, 0.13, 0.17, 0.2, 0.25, 0.3)
PERFECT = {
    "bfs": list(product((0.05, 0.07, 0.1), (1, 2))),
    "cds": list(product(THRESHOLDS, (1, 2, None))),
}
LOSSY = {"bfs": [(0.1, 2)], "cds": list(product(THRESHOLDS, (1, 2)))}


def main():
    fields = {seed: random_field(200, 20, seed=seed) for seed in SEEDS}
    compare("200 nodes, range 20, perfect links", fields, 30, lambda seed: PERFECT)
    fields = {seed: lossy_field(seed=seed) for seed in SEEDS}
    compare("200 nodes, the lossy field", fields, 30, lambda seed: LOSSY)
