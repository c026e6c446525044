"""The 48 hours of the Grenoble trace as they happened, and what the margins on links cost."""

from statistics import fmean

from tests.support import measured_path
from wakeplan.control.settings import ControlSettings
from wakeplan.formats.read import read_network, read_sweeps
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.simulation import DAY_S, simulate


def main():
    path = measured_path("grenoble.k7.gz")
    if path is None:
        print("skipped: needs grenoble.k7.gz in the folder that WAKEPLAN_DATA names")
        return
    network, sweeps = read_network(path, gateways=["0"]), read_sweeps(path)
    options = PlanOptions(deadline_s=30)
    for margin in (0.0, 0.1):
        outcomes, ratios = [], []
        for seed in range(5):
            settings = ControlSettings(options=options, site=network, link_margin=margin)
            loop = ClosedLoop(network, settings, seed=seed)
            loop.mesh.replay(sweeps)
            outcomes.append(simulate(loop, 2 * DAY_S))
            known, truth = loop.controller.network(loop.agenda.now_s), loop.mesh.truth()
            ratios.append(plan(known, options).lifetime_s / plan(truth, options).lifetime_s)
        on_time, total = (sum(getattr(o.alarms, k) for o in outcomes) for k in ("on_time", "total"))
        print(
            f"link margin {margin}: {on_time} of {total} alarms on time; "
            f"lifetime {fmean(ratios):.3f} of that planned on the true links"
        )
        assert all(o.alarms.on_time_share >= 0.99 for o in outcomes)
        # A deaf node counts as dead once the parent that still heard it has gone to sleep.
        assert all(o.unserved.keys() == {"7", "35"} for o in outcomes)
