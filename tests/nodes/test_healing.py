"""Quick shares of the soak runs on failover and calm."""

import pytest

from tests.nodes.calm import measure_calm
from tests.nodes.failover import fail_over
from tests.support import lossy_field
from wakeplan.planning.options import PlanOptions


@pytest.mark.parametrize(
    ("victim", "reach"), [("relay", "all"), ("gateway", "all"), ("gateway", "any")]
)
def test_every_node_with_a_path_is_served_again(victim, reach):
    hours, _, lost, total = fail_over(victim, seed=1, nodes=40, reach=reach, strategy="cds")
    assert 0 < hours < 8
    assert lost < 0.05 * total


def test_a_steady_mesh_is_calm_and_spends_little_on_control():
    _, most, lost, _ = measure_calm(lossy_field(40), PlanOptions(strategy="cds"), days=6)
    assert most < 1
    assert 0 < lost < 0.05
