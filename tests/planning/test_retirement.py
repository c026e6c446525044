from dataclasses import replace
from itertools import pairwise
from math import inf
from random import Random

import networkx as nx
import pytest
from pytest import approx

from tests.planning.interval_cases import awkward_mesh
from tests.support import make_network
from wakeplan.errors import InputError
from wakeplan.model.layouts import random_field
from wakeplan.model.power import phase_powers_w
from wakeplan.planning.planner import plan

BOTH = pytest.mark.parametrize("strategy", ["bfs", "cds"])


def fan(relays="abc", **nodes):
    """`z` needs one of the relays, which then draws 1 W at a deadline of 1 s, of its 100 J."""
    links = [link for relay in relays for link in (("gw", relay), (relay, "z"))]
    fields = {node: {"energy_j": 100.0} | nodes.get(node, {}) for node in [*relays, "z"]}
    return make_network(links, profile="ideal", nodes=fields)


def rotate(network, strategy="bfs", **settings):
    return plan(network, strategy=strategy, deadline_s=1, settings={"threshold": 0.2} | settings)


def relays_of(phase):
    return {node for tree in phase.trees for node in tree.receivers - {tree.gateway}}


def turns(result):
    return [(relays_of(phase), approx(phase.share * result.lifetime_s)) for phase in result.phases]


@BOTH
def test_each_relay_serves_down_to_the_threshold_and_the_last_until_it_is_empty(strategy):
    assert turns(rotate(fan(), strategy)) == [({"a"}, 80), ({"b"}, 80), ({"c"}, 100)]


def test_the_threshold_is_a_share_of_each_nodes_own_battery():
    result = rotate(fan(a={"energy_j": 10.0}), threshold=0.5)
    assert turns(result) == [({"a"}, 5), ({"b"}, 50), ({"c"}, 100)]


def test_a_node_under_the_relay_level_is_passed_over():
    # After a's turn, b has a quarter of its battery left.
    network = fan(b={"base_power_w": 75 / 80})
    assert [relays_of(p) for p in rotate(network).phases][:2] == [{"a"}, {"b"}]
    assert [relays_of(p) for p in rotate(network, relay_level=0.3).phases] == [{"a"}, {"c"}]


def test_a_leaf_that_runs_empty_ends_the_rotation():
    assert turns(rotate(fan(z={"base_power_w": 0.8}))) == [({"a"}, 80), ({"b"}, 45)]


def test_a_last_tree_that_would_end_a_battery_sooner_is_not_used():
    result = rotate(fan("ab", b={"wake_cost_j": 50.0}))
    assert turns(result) == [({"a"}, 100)]


def test_no_tree_is_used_that_leaves_a_node_late():
    result = rotate(fan("ab", b={"max_wake_power_w": 0.5}))
    assert (turns(result), result.unserved) == ([({"a"}, 100)], {})


@BOTH
def test_an_empty_battery_is_spared_and_the_others_take_turns(strategy):
    assert turns(rotate(fan(a={"energy_j": 0.0}), strategy)) == [({"b"}, 80), ({"c"}, 100)]


@BOTH
def test_a_relay_on_mains_ends_the_need_to_rotate(strategy):
    result = rotate(fan(b={"mains": True}), strategy)
    assert ([relays_of(phase) for phase in result.phases], result.lifetime_s) == ([{"b"}], inf)


@BOTH
@pytest.mark.parametrize("nodes", [{}, {"far": {}}])
def test_a_gateway_alone_has_one_phase(strategy, nodes):
    result = rotate(make_network([], nodes=nodes), strategy)
    assert (len(result.phases), list(result.unserved)) == (1, list(nodes))


@pytest.mark.parametrize("seed", range(6))
def test_bfs_rotates_as_the_paper_does_on_networkx_with_the_closed_form(seed):
    # Links a little short of perfect make each shortest route unique, and never cost a wake-up.
    random = Random(seed)
    field = random_field(25, 40, profile="ideal", seed=seed)
    links = [(a, b, random.uniform(0.999, 1)) for a, b in field.prr if a < b]
    full_j = {node: random.uniform(50, 100) for node in field.nodes if node != "0"}
    nodes = {node: {"energy_j": energy_j} for node, energy_j in full_j.items()}
    network = make_network(links, gateways=["0"], profile="ideal", nodes=nodes)

    left_j, now_s, ends_s = dict(full_j), 0.0, []
    while True:
        graph = nx.DiGraph()
        graph.add_nodes_from(network.nodes)
        for parent, children in network.links.items():
            if parent == "0" or left_j[parent] > 0.2001 * full_j[parent]:
                graph.add_weighted_edges_from((parent, c, 1 / p) for c, p in children.items())
        paths = nx.single_source_dijkstra_path(graph, "0")
        if len(paths) < len(graph):
            break
        powers_w = closed_form_powers_w(
            nx.DiGraph([e for p in paths.values() for e in pairwise(p[:-1])])
        )
        ends_s.append(now_s + min(left_j[node] / watts for node, watts in powers_w.items()))
        step_s = min((left_j[node] - 0.2 * full_j[node]) / w for node, w in powers_w.items())
        now_s += step_s
        left_j |= {node: left_j[node] - w * step_s for node, w in powers_w.items()}

    assert len(ends_s) > 1
    assert rotate(network).lifetime_s == approx(max(ends_s), rel=0.03)


def closed_form_powers_w(inner):
    """ST-OFA on the inner tree, for a gateway "0" on mains, wake-ups of 1 J and 1 s."""
    cost = {}
    for node in nx.dfs_postorder_nodes(inner, "0"):
        cost[node] = (1 + sum(cost[child] for child in inner[node]) ** 0.5) ** 2
    left_s, powers_w = {"0": 1.0}, {}
    for parent, node in nx.bfs_edges(inner, "0"):
        interval_s = left_s[parent] / cost[node] ** 0.5
        left_s[node], powers_w[node] = left_s[parent] - interval_s, 1 / interval_s
    return powers_w


@pytest.mark.parametrize("seed", range(30))
def test_rotation_serves_as_many_for_as_long_and_keeps_to_its_threshold(seed):
    network, options = awkward_mesh(seed, count=10)
    options = replace(options, strategy=["bfs", "cds"][seed % 2])
    limit = {"limit_factor": 1.5} if seed % 3 == 0 else {}
    fixed = plan(network, options, settings=limit)
    result = plan(network, options, settings=limit | {"threshold": 0.3})
    assert result.unserved.items() <= fixed.unserved.items()
    assert result.lifetime_s >= fixed.lifetime_s * (1 - 1e-9)

    levels = {node.id: 1.0 for node in network.nodes.values()}
    for phase in result.phases[:-1]:
        for node, power_w in phase_powers_w(network, phase).items():
            levels[node] -= power_w * phase.share * result.lifetime_s / network.nodes[node].energy_j
        assert min(levels[node] for node in relays_of(phase)) == approx(0.3)


def test_a_time_limit_ends_the_rebuilding_with_a_valid_plan():
    result = plan(
        fan(), strategy="bfs", deadline_s=1, settings={"threshold": 0.2}, time_limit_s=1e-9
    )
    assert turns(result) == [({"a"}, 100)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": 20}, "threshold='20': expected float < 1"),
        ({"threshold": 0}, "expected float > 0"),
        ({"relay_level": 0.3}, "relay_level needs a threshold"),
        ({"threshold": 0.4, "relay_level": 0.3}, "relay_level needs a threshold"),
    ],
)
def test_bad_levels_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        plan(fan(), strategy="bfs", settings=settings)
