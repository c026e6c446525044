from random import Random

import networkx as nx
import pytest
from pytest import approx

from tests.support import make_network
from wakeplan.model.plan import Phase, Tree
from wakeplan.planning.gain import mesh_today, parent_changes
from wakeplan.planning.options import PlanOptions

RING = [("gw", "a"), ("a", "b"), ("b", "c"), ("c", "gw")]
CHAIN = {"a": "gw", "b": "a", "c": "b"}
OPTIONS = PlanOptions(deadline_s=6)


def test_the_best_single_interval_is_the_deadline_over_the_deepest_route():
    network = make_network(RING, profile="ideal")
    today = mesh_today(network, CHAIN, OPTIONS)
    assert (today.parents, today.filled, today.unserved) == (CHAIN, {}, {})
    assert today.interval_s == approx(3)
    assert today.lifetime_s == approx(3 * network.nodes["a"].energy_j)


def test_a_given_interval_may_leave_nodes_late_and_costs_leaves_too():
    network = make_network(RING, profile="ideal", nodes={"c": {"energy_j": 0.5}, "z": {}})
    today = mesh_today(network, CHAIN, OPTIONS, interval_s=4)
    assert (today.unserved, today.lifetime_s) == ({"c": "late", "z": "unreachable"}, approx(2))


@pytest.mark.parametrize(
    ("reported", "filled"),
    [
        ({"a": "b", "b": "a", "c": "b"}, {"a": "loop"}),
        ({"b": "a", "c": "b"}, {"a": "no_parent"}),
        ({"a": "gone", "b": "a", "c": "b"}, {"a": "no_link"}),
        ({"a": "b", "c": "b"}, {"a": "dead_end", "b": "no_parent"}),
    ],
)
def test_loops_and_gaps_are_filled_and_named(reported, filled):
    today = mesh_today(make_network(RING[:3]), reported, OPTIONS)
    assert (today.parents, today.filled) == (CHAIN, filled)


@pytest.mark.parametrize("seed", range(20))
def test_any_parents_become_a_forest_that_keeps_every_sound_route(seed):
    random, graph = Random(seed), nx.connected_watts_strogatz_graph(15, 4, 0.3, seed=seed)
    graph = nx.relabel_nodes(graph, str)
    reported = {n: random.choice([*graph[n], "gone"]) for n in graph if n not in ("0", "1")}
    today = mesh_today(make_network(graph.edges, gateways=("0", "1")), reported, OPTIONS)
    assert today.parents.keys() == reported.keys()
    assert nx.is_directed_acyclic_graph(nx.DiGraph(today.parents.items()))
    as_reported = nx.DiGraph(reported.items())
    as_reported.add_nodes_from("01")
    assert today.filled.keys().isdisjoint(n for g in "01" for n in nx.ancestors(as_reported, g))


def test_parent_changes():
    today = mesh_today(make_network(RING), CHAIN, OPTIONS)
    phase = Phase(intervals={}, trees=(Tree("gw", {"a": "gw", "b": "a", "c": "gw"}),))
    assert list(parent_changes(today, phase)) == [("c", "b", "gw")]
