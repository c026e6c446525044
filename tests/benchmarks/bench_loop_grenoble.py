"""The closed loop on the Grenoble mesh."""

from tests.benchmarks.closed_loop import compare
from tests.support import measured_path
from wakeplan.formats.read import read_network


def _mesh(seed):
    return read_network(measured_path("grenoble.k7.gz"), gateways=["0"])


def main():
    if measured_path("grenoble.k7.gz") is None:
        print("skipped: needs grenoble.k7.gz in the folder that WAKEPLAN_DATA names")
    else:
        compare(_mesh, deadline_s=30, stop_at_ratio=3)
