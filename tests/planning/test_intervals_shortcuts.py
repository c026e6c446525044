"""Each quick way to an answer, against the long way."""

from random import Random

import pytest
from pytest import approx

from tests.planning.interval_cases import (
    awkward_mesh,
    convex_optimum_w,
    late_routes,
    papers_field,
    priced_power_w,
)
from wakeplan.model import timeliness
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions


@pytest.mark.parametrize("seed", range(40))
def test_late_routes_are_those_that_the_full_distributions_find_late(seed):
    network, options = awkward_mesh(seed)
    trees, random = shortest_trees(network, options), Random(seed)
    tight = assign_intervals(network, trees, options)
    phases = [
        Phase(intervals={n: s * random.uniform(0.7, most) for n, s in tight.items()}, trees=trees)
        for most in (1.1, 1.4)
    ]
    question = network, phases, options.deadline_s, options.confidence
    routes = timeliness.worst_timeliness(*question)
    assert timeliness.late_routes(*question) == {n: r for n, r in routes.items() if not r.served}


@pytest.mark.parametrize("seed", range(10))
def test_a_network_without_some_nodes_has_the_links_of_one_built_anew(seed):
    network, _ = awkward_mesh(seed)
    before = {node: dict(neighbours) for node, neighbours in network.links.items()}
    smaller = network.without(Random(seed).sample(list(network.nodes), 3))
    anew = Network(smaller.radio, smaller.nodes, smaller.prr)
    assert (smaller.links, smaller.uplinks) == (anew.links, anew.uplinks)
    assert network.links == before


@pytest.mark.parametrize(("radio_range", "count"), [(15, 2), (20, 6), (30, 10)])
def test_shallow_trees_with_many_relays_are_within_the_gap_and_beat_merged(radio_range, count):
    network, trees = papers_field(300, radio_range, 0, count)
    options = PlanOptions(deadline_s=1)
    intervals = assign_intervals(network, trees, options)
    merged = assign_intervals(network, trees, PlanOptions(deadline_s=1, intervals="merged"))
    power_w = priced_power_w(network, trees, intervals)
    assert not late_routes(network, trees, intervals, options)
    assert power_w == approx(convex_optimum_w(network, trees, 1), rel=1e-3)
    assert power_w < priced_power_w(network, trees, merged)
