"""How long each phase of the plan in force runs."""

from dataclasses import replace

import pytest

from tests.support import make_network
from wakeplan.control.tenure import Tenure
from wakeplan.planning.planner import plan

DAY_S = 86_400
TWINS = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c")]


def days_until_used_up(lifetime_days, **changes):
    network = make_network(TWINS)
    single = plan(network, strategy="bfs")
    halves = (replace(single.phases[0], share=0.5),) * 2
    rotating = replace(single, phases=halves, lifetime_s=lifetime_days * DAY_S, **changes)
    tenure = Tenure.begin(0.0, rotating, network, {})
    while (index := tenure.next_phase(now_s := tenure.turn_ends_s)) is not None:
        tenure.enter(now_s, index)
    return now_s / DAY_S


@pytest.mark.parametrize(("lifetime_days", "run_days"), [(100, 96.5), (2000, 1958.5), (1, 0.5)])
def test_a_relay_is_relieved_before_it_spends_what_it_needs_as_a_leaf(lifetime_days, run_days):
    assert days_until_used_up(lifetime_days, objective="lifetime_s") == pytest.approx(run_days)


def test_other_plans_run_their_phases_in_full():
    assert days_until_used_up(100) == pytest.approx(100)
