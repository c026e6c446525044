"""`lifetime` in 120 s on 1,000 nodes, against the papers' rotation. The target is 3 times."""

from tests.benchmarks import SEEDS
from tests.benchmarks.rotations import compare
from wakeplan.model.layouts import random_field

# Low thresholds end early here, and the limit factor moves the result by about 1%.
CDS = {"cds": [(0.16, 1), (0.2, 1), (0.2, 2), (0.25, 1), (0.3, 1)]}
# A rotation of shortest paths takes over a minute here and lasts far less, so one seed has it.
BFS = {"bfs": [(0.07, 1), (0.2, 1)]}


def main():
    fields = {seed: random_field(1000, 15, seed=seed) for seed in SEEDS}
    title = "1,000 nodes, range 15, perfect links"
    compare(title, fields, 120, lambda seed: CDS if seed else CDS | BFS)
