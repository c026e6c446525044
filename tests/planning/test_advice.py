from dataclasses import replace
from math import inf

import pytest

from tests.support import make_network
from wakeplan.formats.plan_file import plan_from_dict, plan_to_dict
from wakeplan.formats.read import read_network
from wakeplan.model.power import lifetime_s
from wakeplan.model.verify import verify
from wakeplan.planning import planner
from wakeplan.planning.advice import advise, merit
from wakeplan.planning.options import PlanOptions

# Everything passes the neck; behind it two relays can take turns.
NECK = [("gw", "neck"), ("neck", "a"), ("neck", "b"), ("a", "far"), ("b", "far"), ("gw", "near")]
BFS = PlanOptions(strategy="bfs")


def on_mains(network, node):
    return network.with_nodes([replace(network.nodes[node], mains=True)])


def test_the_batteries_that_end_together_limit_a_plan_and_are_saved_with_it():
    energies_j = {"a": 1005.0, "b": 1000.0, "c": 1020.0}
    nodes = {node: {"energy_j": energy_j} for node, energy_j in energies_j.items()}
    plan = planner.plan(make_network([("gw", node) for node in nodes], nodes=nodes), BFS)
    assert plan.limiting == ("b", "a")
    assert plan_from_dict(plan_to_dict(plan)).limiting == ("b", "a")


def test_nothing_limits_or_helps_a_mesh_on_mains():
    network = on_mains(make_network([("gw", "a")]), "a")
    plan = planner.plan(network, BFS)
    assert (plan.limiting, advise(network, BFS, plan, 60)) == ((), [])


def test_a_plan_of_rounds_is_limited_by_who_cannot_pay_for_another():
    nodes = {"relay": {"energy_j": 0.0105}, "far": {"covers": ("fire",), "energy_j": 0.006}}
    network = make_network([("gw", "relay"), ("relay", "far")], nodes=nodes)
    options = PlanOptions(strategy="pedap")
    plan = planner.plan(network, options)
    assert (plan.achieved, plan.limiting) == (10, ("relay",))
    best = advise(network, options, plan, 60)[0]
    assert (best.mains, best.plan.achieved) == ("relay", 12)


@pytest.mark.parametrize("idle_j", [20.0, 23_760.0])
def test_rounds_without_end_are_not_counted_in_seconds(idle_j):
    nodes = {"far": {"covers": ("fire",), "mains": True}, "idle": {"energy_j": idle_j}}
    network = make_network([("gw", "relay"), ("relay", "far"), ("gw", "idle")], nodes=nodes)
    options = PlanOptions(strategy="rounds")
    best = advise(network, options, planner.plan(network, options), 60)[0]
    assert (best.mains, merit(best.plan)) == ("relay", inf)
    assert best.plan.lifetime_s == pytest.approx(idle_j / 20e-6)


def test_the_advice_is_the_best_node_there_is_and_every_figure_has_a_valid_plan():
    network = make_network(NECK, nodes={"neck": {"energy_j": 8000.0}})
    plan = planner.plan(network)
    tried = [trial for trial in advise(network, PlanOptions(), plan, 0.4) if trial.mains]
    all_s = {n: planner.plan(on_mains(network, n)).lifetime_s for n in network.nodes if n != "gw"}
    assert tried[0].mains == max(all_s, key=all_s.get) == "neck"
    for trial in tried:
        changed = on_mains(network, trial.mains)
        assert verify(changed, trial.plan) == []
        assert trial.plan.lifetime_s == lifetime_s(changed, trial.plan.phases) >= plan.lifetime_s


def test_a_longer_deadline_comes_last_and_a_spent_budget_ends_the_trials():
    network = make_network(NECK, profile="ideal")
    plan = planner.plan(network, BFS)
    longer = advise(network, BFS, plan, 60)[-1]
    assert (longer.mains, longer.plan.deadline_s) == (None, 10)
    assert longer.plan.lifetime_s == pytest.approx(2 * plan.lifetime_s)
    assert len(advise(network, BFS, plan, 0)) == 2
    assert len(advise(network, replace(BFS, time_limit_s=1), plan, 0)) == 1


def test_the_narrow_place_of_a_measured_mesh_is_found_among_many_that_end_together(measured):
    network = read_network(measured("grenoble.k7.gz"), gateways=["0"])
    options = PlanOptions(deadline_s=30)
    plan = planner.plan(network, options)
    assert len(plan.limiting) > 1
    assert advise(network, options, plan, 0)[0].mains == "45"


def test_a_search_that_falls_short_does_not_hide_what_a_longer_deadline_buys():
    network = make_network([*NECK[1:5], ("gw", "a"), ("gw", "b")], profile="ideal")
    rotation = planner.plan(network)
    longer = advise(network, BFS, rotation, 0)[-1].plan
    assert longer.lifetime_s == pytest.approx(2 * rotation.lifetime_s)
    assert longer.lifetime_s > planner.plan(network, BFS, deadline_s=10).lifetime_s
    assert verify(network, longer) == []
