"""The closed loop on the lossy field. A seed takes up to half an hour, though it stops early."""

from tests.benchmarks.closed_loop import compare
from tests.support import lossy_field


def _field(seed):
    return lossy_field(seed=seed)


def main():
    compare(_field, deadline_s=5, stop_at_ratio=3)
