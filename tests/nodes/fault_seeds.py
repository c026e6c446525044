"""The meshes and settings of the fault seeds, which the tests and the soak run share."""

from wakeplan.control.settings import ControlSettings
from wakeplan.model.layouts import random_field
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.faults.run import run_with_faults

_DURATION_S = 2 * 86_400


def run_seed(seed):
    network = random_field(12, 20, 34, side=65, gateways=1 + seed % 2, seed=seed)
    options = PlanOptions(
        deadline_s=20, strategy=("bfs", "cds")[seed // 2 % 2], reach=("all", "any")[seed // 4 % 2]
    )
    return run_with_faults(
        network, ControlSettings(options=options, site=network), seed, _DURATION_S
    )
