"""Twenty days on the lossy field of 200 nodes, with every setting at its default."""

from tests.nodes.calm import measure_calm
from tests.support import lossy_field
from wakeplan.planning.options import PlanOptions


def main():
    mean, most, lost, outcome = measure_calm(lossy_field(), PlanOptions(), days=20)
    print(
        f"parent changes a day: {mean:.2f} on average, {most:.2f} at most; "
        f"control traffic and rollouts take {lost:.1%} of the lifetime; "
        f"{outcome.alarms.on_time_share:.3%} of {outcome.alarms.total} alarms on time"
    )
    assert most < 1
    assert lost < 0.05
