"""What the plan in force says of each node."""

from wakeplan.control.tenure import Tenure
from wakeplan.model.power import mean_powers_w
from wakeplan.model.timeliness import worst_timeliness


class Forecast:
    """Worked out once a phase, when first asked for."""

    def __init__(self, now_s: float, tenure: Tenure) -> None:
        plan, network = tenure.plan, tenure.network
        self.powers_w = mean_powers_w(network, tenure.remaining_phases(now_s, network))
        self.routes = worst_timeliness(network, [tenure.phase], plan.deadline_s, plan.confidence)
