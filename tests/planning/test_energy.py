from dataclasses import replace
from statistics import mean

import pytest

from tests.support import lossy_field, make_network
from wakeplan.model.layouts import random_field
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan.planning.search import threads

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


@pytest.fixture(scope="module")
def planned():
    network = random_field(120, 22, seed=4)
    return network, plan(network, ENERGY)


def changed_parents(before, after):
    old, new = (each.phases[0].trees[0].parents for each in (before, after))
    return {node for node, _ in new.items() - old.items()}


def replanned(network, previous, **changes):
    """The new plan, and whether it took a full search, which reports its progress on the way."""
    shares = []
    found = plan(network, ENERGY, previous=previous, progress=shares.append, **changes)
    return found, len(shares) > 5


def test_the_death_of_a_relay_is_repaired_where_it_is(planned):
    network, before = planned
    tree, extra_changes, powers = before.phases[0].trees[0], [], []
    for relay in sorted(tree.receivers - {"0"}):
        after, searched = replanned(network.without([relay]), before)
        assert not searched
        assert not after.unserved
        orphans = {node for node, parent in tree.parents.items() if parent == relay}
        extra_changes.append(len(changed_parents(before, after) - orphans))
        powers.append(after.wake_power_w / before.wake_power_w)
    assert mean(extra_changes) < 0.1 * len(network.nodes)
    assert mean(powers) < 1.15


def test_a_leaf_that_dies_or_joins_moves_no_one_else(planned):
    network, before = planned
    tree = before.phases[0].trees[0]
    leaf = min(tree.parents.keys() - tree.receivers)
    fewer, searched = replanned(network.without([leaf]), before)
    assert (changed_parents(before, fewer), searched) == (set(), False)
    again, searched = replanned(network, fewer)
    assert (changed_parents(fewer, again), searched) == ({leaf}, False)


def test_a_lost_link_is_repaired(planned):
    network, before = planned
    pair = min(before.phases[0].trees[0].parents.items())
    cut = replace(network, prr={key: prr for key, prr in network.prr.items() if key != pair})
    after, searched = replanned(cut, before)
    assert not searched
    assert pair[0] in changed_parents(before, after)


def test_anything_but_a_few_faults_takes_a_full_search(planned):
    network, before = planned
    assert replanned(network, before)[1]
    assert replanned(network.without(map(str, range(1, 11))), before)[1]
    assert replanned(network.without(["1"]), before, deadline_s=8)[1]
    assert replanned(network.without(["1"]), plan(network, strategy="bfs"))[1]


def test_a_full_search_from_the_plan_in_force_changes_fewer_parents(planned):
    network, _ = planned
    before = plan(network, strategy="cds")
    near, afresh = plan(network, ENERGY, previous=before), planned[1]
    assert len(changed_parents(before, near)) < len(changed_parents(before, afresh))
    assert near.wake_power_w < 1.1 * afresh.wake_power_w


def test_a_repair_that_is_dearer_than_the_shortest_routes_gives_way():
    chain = [("gw", "a"), ("a", "b"), ("b", "c")]
    before = plan(make_network([*chain, ("gw", "x")]), ENERGY)
    after = plan(make_network([*chain, ("gw", "b"), ("gw", "c")]), ENERGY, previous=before)
    assert after.wake_power_w == 0


@pytest.mark.parametrize("seed", range(2))
def test_the_plan_does_not_depend_on_the_number_of_cores(seed, monkeypatch):
    network, plans = lossy_field(30, gateways=1 + seed, seed=seed), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        plans.append(plan(network, ENERGY))
    assert plans[0] == plans[1]
