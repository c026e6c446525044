"""Thirty simulated days on the Grenoble mesh, beside the same days under bfs and uniform."""

from time import perf_counter

from tests.support import lossy_field, measured_path
from wakeplan.control.settings import ControlSettings
from wakeplan.formats.read import read_network
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.search import warm_up
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.simulation import DAY_S, simulate


def main():
    path = measured_path("grenoble.k7.gz")
    network = read_network(path, gateways=["0"]) if path else lossy_field(50)
    print("the Grenoble mesh" if path else "a lossy field of 50 (the Grenoble trace is absent)")
    warm_up()
    baseline_s = None
    for strategy, intervals in (("bfs", "uniform"), ("lifetime", "optimal")):
        options = PlanOptions(deadline_s=30, strategy=strategy, intervals=intervals)
        loop = ClosedLoop(network, ControlSettings(options=options, site=network))
        began_s = perf_counter()
        outcome = simulate(loop, 30 * DAY_S)
        took_s = perf_counter() - began_s
        baseline_s = baseline_s or took_s
        print(
            f"{strategy:9}{took_s:6.1f} s ({took_s / baseline_s:.1f} x the first), "
            f"{outcome.alarms.on_time_share:.3%} of {outcome.alarms.total} alarms on time, "
            f"worst relay drain {outcome.worst_relay_drain_error:+.1%} against its plans"
        )
