"""What the plan in force says of each node."""

from collections import defaultdict

from wakeplan.control.tenure import Tenure
from wakeplan.model.timeliness import worst_timeliness


class Forecast:
    """Made once a phase, when first asked for."""

    def __init__(self, now_s: float, tenure: Tenure) -> None:
        plan, self._tenure = tenure.plan, tenure
        self.routes = worst_timeliness(
            tenure.network, [tenure.phase], plan.deadline_s, plan.confidence
        )
        self._later_s, self._later_j = 0.0, defaultdict[str, float](float)
        for index, left_s in enumerate(tenure.left_s(now_s)):
            if index != tenure.index and left_s > 0:
                self._later_s += left_s
                for node, power_w in tenure.powers_w(index).items():
                    self._later_j[node] += left_s * power_w

    def powers_w(self, now_s: float) -> dict[str, float]:
        """Each battery's mean power over the rest of the plan.

        A relay's falls manyfold as its turn is served, so this holds for one moment only.
        """
        tenure, later_j = self._tenure, self._later_j
        running_s = max(tenure.left_s(now_s)[tenure.index], 1.0)
        whole_s = running_s + self._later_s
        return {
            node: (running_s * power_w + later_j[node]) / whole_s
            for node, power_w in tenure.powers_w(tenure.index).items()
        }
