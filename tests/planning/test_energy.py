from dataclasses import replace

import pytest

from tests.support import make_network
from wakeplan.model.layouts import lossy_field, random_field
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan

ENERGY = PlanOptions(strategy="energy")
DIAMOND = [("gw", "a"), ("gw", "b"), ("a", "z"), ("b", "z")]


def parents(network):
    return plan(network, ENERGY).phases[0].trees[0].parents


@pytest.mark.parametrize(
    "network", [random_field(80, 25, mains=False), lossy_field(80)], ids=["perfect", "lossy"]
)
def test_it_wakes_less_than_a_dominating_set(network):
    dominating = plan(network, replace(ENERGY, strategy="cds"))
    assert plan(network, ENERGY).wake_power_w < 0.95 * dominating.wake_power_w


@pytest.mark.parametrize("better", "ab")
@pytest.mark.parametrize("fields", [{"mains": True}, {"wake_cost_j": 1e-4}])
def test_the_cheaper_relay_is_used(better, fields):
    assert parents(make_network(DIAMOND, nodes={better: fields}))["z"] == better


def test_a_poor_link_outweighs_a_cheaper_wake_up():
    links = [("gw", "a"), ("gw", "b"), ("a", "z", 0.5), ("b", "z")]
    assert parents(make_network(links, nodes={"a": {"wake_cost_j": 4e-4}}))["z"] == "b"


def test_a_cheap_relay_is_passed_over_when_its_cap_would_make_a_node_late():
    nodes = {"a": {"wake_cost_j": 1e-4, "max_wake_power_w": 5e-5}, "z": {"deadline_s": 1}}
    assert parents(make_network(DIAMOND, nodes=nodes))["z"] == "b"


def test_a_pinned_node_s_relay_serves_its_neighbour_too():
    links = [*DIAMOND, ("a", "y"), ("b", "y")]
    assert parents(make_network(links, nodes={"y": {"pinned_parent": "b"}}))["z"] == "b"


def test_trees_share_their_relays():
    first, second = plan(random_field(60, 30, gateways=2, seed=3), ENERGY).phases[0].trees
    assert len(first.receivers & second.receivers) >= 0.6 * len(first.receivers)


def test_reach_any_needs_no_relay_between_gateways():
    network = make_network([("g", "a"), ("a", "b"), ("b", "h")], gateways=("g", "h"))
    assert plan(network, replace(ENERGY, reach="any")).wake_power_w == 0


def test_good_trees_in_force_are_kept():
    network = random_field(30, 35, seed=2)
    first = plan(network, ENERGY)
    assert plan(network, replace(ENERGY, seed=1), previous=first).phases == first.phases
