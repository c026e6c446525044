from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import pytest
from pytest import approx

import wakeplan
from tests.planning.interval_cases import awkward_mesh, convex_optimum_w, shortest_intervals
from tests.support import lossy_field, make_network
from wakeplan.model.delay import route_delay
from wakeplan.model.layouts import random_field
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan

BOTH = pytest.mark.parametrize("strategy", ["bfs", "cds"])


def parents_in(result):
    return {tree.gateway: tree.parents for tree in result.phases[0].trees}


@pytest.mark.parametrize("reach", ["all", "any"])
def test_routes_are_as_short_as_networkx_finds(reach):
    network = lossy_field(80, gateways=2)
    graph = nx.Graph()
    for src, neighbours in network.links.items():
        graph.add_weighted_edges_from((src, dst, 1 / p) for dst, p in neighbours.items())
    trees = shortest_trees(network, PlanOptions(reach=reach))
    for tree in trees:
        roots = {tree.gateway} if reach == "all" else set(network.gateways)
        lengths = nx.multi_source_dijkstra_path_length(graph, roots)
        for node in tree.parents:
            route = [node, *tree.route(node)]
            assert nx.path_weight(graph, route, "weight") == approx(lengths[node])
    motes = [node for tree in trees for node in tree.parents if node not in network.gateways]
    assert len(motes) == 78 * (2 if reach == "all" else 1)


@BOTH
def test_another_gateway_is_in_a_tree_only_where_it_relays(strategy):
    network = make_network([("g1", "g2"), ("g2", "a")], gateways=["g1", "g2"])
    assert parents_in(plan(network, strategy=strategy)) == {
        "g1": {"g2": "g1", "a": "g2"},
        "g2": {"a": "g2"},
    }
    assert parents_in(plan(network, strategy=strategy, reach="any")) == {
        "g1": {},
        "g2": {"a": "g2"},
    }


@BOTH
def test_pins_and_nodes_that_cannot_relay_are_honoured(strategy):
    links = [("gw", "a"), ("gw", "b"), ("gw", "c"), ("b", "c"), ("a", "d"), ("c", "d"), ("a", "e")]
    network = make_network(links, nodes={"a": {"can_relay": False}, "c": {"pinned_parent": "b"}})
    result = plan(network, strategy=strategy)
    assert parents_in(result) == {"gw": {"a": "gw", "b": "gw", "c": "b", "d": "c"}}
    assert result.unserved == {"e": "unreachable"}


@BOTH
def test_a_late_node_leaves_a_capped_relay_for_a_longer_route(strategy):
    links = [("gw", "slow"), ("slow", "z"), ("gw", "a"), ("a", "b"), ("b", "z")]
    network = make_network(links, nodes={"slow": {"max_wake_power_w": 0.564e-3 / 10}})
    assert parents_in(plan(network, strategy=strategy, deadline_s=20))["gw"]["z"] == "slow"
    result = plan(network, strategy=strategy)
    assert (parents_in(result)["gw"]["z"], result.unserved) == ("b", {})
    hopeless = plan(network, strategy=strategy, deadline_s=0.15)
    assert (parents_in(hopeless)["gw"]["z"], hopeless.unserved) == ("b", {"z": "late"})


@BOTH
def test_a_late_node_moves_to_a_gateway_with_a_longer_deadline(strategy):
    links = [("near", "a"), ("a", "b"), ("b", "far")]
    network = make_network(links, gateways=["near", "far"], nodes={"near": {"deadline_s": 0.01}})
    result = plan(network, strategy=strategy, reach="any")
    assert (parents_in(result)["far"], result.unserved) == ({"b": "far", "a": "b"}, {})


def test_a_relay_takes_a_slower_route_where_only_that_serves_its_child():
    # With a second to a wait, r is 6 s from the gateway on the chain and 7 s on its lossy link.
    # But z's own retries add to the chain in full, and seldom coincide with those of r.
    chain = ["gw", "c1", "c2", "c3", "c4", "c5", "r"]
    links = [*pairwise(chain), ("gw", "slow"), ("slow", "r"), ("gw", "r", 0.5**0.5)]
    radio = {"tries": 1, "hop_time_s": 1.0}
    nodes = {"slow": {"wake_cost_j": 1, "max_wake_power_w": 0.02}}
    network = make_network([*links, ("r", "z", 0.5**0.5)], profile="mica", radio=radio, nodes=nodes)
    result = plan(network, strategy="cds", deadline_s=11)
    assert (parents_in(result)["gw"]["r"], result.unserved) == ("gw", {})


@pytest.mark.parametrize("seed", range(60))
def test_no_route_would_serve_a_node_that_is_left_late(seed):
    network, options = awkward_mesh(seed, count=7)
    options = replace(options, strategy=["bfs", "cds"][seed % 2], deadline_s=0.4 + seed % 3 / 2)
    result, shortest_s = plan(network, options), shortest_intervals(network)

    def can_serve(node, gateway):
        graph = nx.DiGraph()
        graph.add_nodes_from(network.nodes)
        for src, parents in network.uplinks.items():
            if options.reach == "all" or src not in network.gateways:
                graph.add_edges_from((src, p) for p in parents if network.may_forward(p, gateway))
        deadline_s = network.deadline_for(node, gateway, options.deadline_s)
        return any(
            route_delay(network, node, path[1:], shortest_s, deadline_s).meets(
                deadline_s, options.confidence
            )
            for path in nx.all_simple_paths(graph, node, gateway)
        )

    for node in (node for node, why in result.unserved.items() if why == "late"):
        gateways = [g for g in network.gateways if node in network.reachable_from(g)]
        assert not (all if options.reach == "all" else any)(can_serve(node, g) for g in gateways)


def test_cds_takes_far_less_power_than_bfs_and_less_than_networkxs_set():
    lossy = lossy_field()
    assert plan(lossy, strategy="cds").wake_power_w < 0.6 * plan(lossy, strategy="bfs").wake_power_w

    network = random_field(300, 15, profile="ideal")
    graph = nx.Graph(list(network.prr))
    others = set(graph) - nx.connected_dominating_set(graph)
    on_set = network.with_nodes(replace(network.nodes[n], can_relay=False) for n in others - {"0"})
    assert plan(network, strategy="cds").wake_power_w < plan(on_set, strategy="bfs").wake_power_w


def test_cds_stays_close_to_the_smallest_connected_dominating_set():
    found, fewest = [], []
    for seed in range(25):
        network = random_field(12, 40, mains=False, profile="ideal", seed=seed)
        graph = nx.Graph(list(network.prr))
        sets = (
            {"0", *rest} for size in range(12) for rest in combinations(set(graph) - {"0"}, size)
        )
        fewest.append(len(next(s for s in sets if nx.is_connected_dominating_set(graph, s))))
        (tree,) = plan(network, strategy="cds").phases[0].trees
        assert nx.is_connected_dominating_set(graph, tree.receivers)
        assert fewest[-1] <= len(tree.receivers) <= fewest[-1] + 2
        found.append(len(tree.receivers))
        # Claim 1 of the paper: no relay has a link to an ancestor other than its parent.
        for relay in tree.receivers - {"0"}:
            assert graph[relay].keys().isdisjoint(tree.route(relay)[1:])
    assert sum(found) <= 1.1 * sum(fewest)


@BOTH
@pytest.mark.parametrize("gateways", [1, 3])
def test_a_limited_plan_takes_the_power_that_a_convex_solver_finds(strategy, gateways):
    network = random_field(60, 25, gateways=gateways, mains=False, profile="ideal", seed=gateways)
    result = plan(network, strategy=strategy, settings={"limit_factor": 1.2})
    trees = result.phases[0].trees
    equal_w = max(len(tree.route(node)) for tree in trees for node in tree.parents) / 5
    capped = network.with_nodes(
        replace(node, max_wake_power_w=1.2 * equal_w) for node in network.nodes.values()
    )
    assert result.wake_power_w == approx(convex_optimum_w(capped, trees, 5), rel=2e-3)


@pytest.mark.parametrize("fields", [{"mains": True}, {"energy_j": 1e5}, {"wake_cost_j": 1e-4}])
def test_cds_prefers_the_relay_that_suffers_least(fields):
    links = [("gw", "a"), ("gw", "b"), ("a", "z"), ("b", "z")]
    result = plan(make_network(links, nodes={"b": fields}), strategy="cds")
    assert parents_in(result)["gw"]["z"] == "b"


@BOTH
@pytest.mark.parametrize("profile", ["ideal", "telosb"])
def test_limit_factor_caps_each_relay_at_a_multiple_of_the_equal_frequency(strategy, profile):
    network = random_field(150, 15, mains=False, profile=profile)
    equal = plan(network, strategy=strategy, intervals="uniform")
    (equal_s,) = set(equal.phases[0].intervals.values())
    powers_w = [equal.wake_power_w]
    for factor in (1, 1.3):
        result = plan(network, strategy=strategy, settings={"limit_factor": factor})
        assert min(result.phases[0].intervals.values()) == approx(equal_s / factor, rel=0.005)
        assert not result.unserved
        powers_w.append(result.wake_power_w)
    assert powers_w[0] > powers_w[1] > powers_w[2] > plan(network, strategy=strategy).wake_power_w


@BOTH
def test_a_chain_of_ten_thousand(strategy):
    ids = ["gw", *map(str, range(10_000))]
    result = plan(make_network(pairwise(ids), profile="ideal"), strategy=strategy)
    assert (result.wake_power_w, result.unserved) == (approx(9_999**2 / 5), {})


@BOTH
@pytest.mark.parametrize(
    ("name", "gateway", "unserved"),
    [
        ("grenoble.k7.gz", "0", {}),
        ("sics.csc", "1", {}),
        ("intel-lab-links.txt", "1", {"0": "unreachable", "5": "unreachable"}),
    ],
)
def test_measured_meshes_are_served(measured, strategy, name, gateway, unserved):
    network = wakeplan.read_network(measured(name), gateways=[gateway])
    assert plan(network, strategy=strategy, deadline_s=30).unserved == unserved
