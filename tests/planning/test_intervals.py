from dataclasses import replace
from itertools import pairwise, product
from math import sqrt
from random import Random

import pytest
from pytest import approx

from tests.planning.interval_cases import (
    awkward_mesh,
    convex_case,
    convex_optimum_w,
    late_routes,
    priced_power_w,
    random_trees,
    shortest_intervals,
)
from tests.support import make_network
from wakeplan.errors import WakeplanError
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.verify import verify
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions

METHODS = ("optimal", "merged", "uniform")
ONE_SECOND = PlanOptions(deadline_s=1)
CHAIN = Tree("gw", {"a": "gw", "b": "a", "c": "b"})


def network_of(*trees, **fields):
    links = [link for tree in trees for link in tree.parents.items()]
    return make_network(links, gateways=[tree.gateway for tree in trees], **fields)


def broken_rules(network, trees, intervals, options):
    phases = (Phase(intervals=intervals, trees=tuple(trees)),)
    plan = Plan(
        strategy="", deadline_s=options.deadline_s, confidence=options.confidence, phases=phases
    )
    return {violation.rule for violation in verify(network, plan)}


@pytest.mark.parametrize("seed", range(72))
def test_optimal_matches_a_convex_solver_under_binding_caps(seed):
    random = Random(seed)
    count, span = random.choice([4, 12, 40, 150]), random.choice([1, 2, 5, 1000])
    network, trees = convex_case(seed, count, 1 + seed % 3, span, 30.0 * (seed % 4 == 0))
    intervals = assign_intervals(network, trees, ONE_SECOND)
    assert not broken_rules(network, trees, intervals, ONE_SECOND)
    optimum_w = convex_optimum_w(network, trees, 1)
    assert priced_power_w(network, trees, intervals) == approx(optimum_w, rel=0.002)


@pytest.mark.parametrize(("gateways", "span"), [(1, 1), (3, 1), (2, 2)])
def test_long_chains_match_a_convex_solver_and_their_caps_bind(gateways, span):
    network, trees = convex_case(0, 500, gateways, span)
    intervals = assign_intervals(network, trees, ONE_SECOND)
    optimum_w = convex_optimum_w(network, trees, 1)
    assert priced_power_w(network, trees, intervals) == approx(optimum_w, rel=0.002)
    at_cap = [n for n, s in intervals.items() if s == approx(network.interval_limits(n)[0])]
    assert len(at_cap) > 20


def test_a_cap_on_a_child_that_costs_more_than_its_parent():
    tree = Tree("gw", {"a": "gw", "b": "a"})
    cap = {"max_wake_power_w": 10.5}
    nodes = {"gw": {"mains": False, **cap}, "a": {"wake_cost_j": 9, **cap}}
    network = network_of(tree, profile="ideal", nodes=nodes)
    assert assign_intervals(network, [tree], ONE_SECOND) == approx({"gw": 1 / 7, "a": 6 / 7}, 0.01)


@pytest.mark.parametrize("seed", [*range(90), 882])
def test_every_method_serves_whom_the_trees_can_and_optimal_is_cheapest_and_tight(seed):
    network, options = awkward_mesh(seed)
    trees = shortest_trees(network, options)
    random = Random(seed)
    prices = {node: 10 ** random.uniform(-3, 3) for node in network.nodes if seed % 2}
    hopeless = late_routes(network, trees, shortest_intervals(network), options)
    found = {
        m: assign_intervals(network, trees, replace(options, intervals=m), prices) for m in METHODS
    }
    for intervals in found.values():
        assert late_routes(network, trees, intervals, options) == hopeless
        assert broken_rules(network, trees, intervals, options) <= {"deadline", "unrouted"}
        assert set(intervals) == {node for tree in trees for node in tree.receivers}
        assert all((s == 0) == network.nodes[n].listens_for_free for n, s in intervals.items())
    powers_w = {m: priced_power_w(network, trees, found[m], prices) for m in METHODS}
    assert powers_w["optimal"] <= min(powers_w.values()) * (1 + 1e-9)

    if not hopeless and not network.radio.strobe_power_w:
        for node, interval_s in found["optimal"].items():
            longer_s = interval_s * 1.005 + network.radio.tick_s
            if interval_s and longer_s <= network.radio.max_interval_s:
                assert late_routes(network, trees, found["optimal"] | {node: longer_s}, options)


@pytest.mark.parametrize("seed", range(13))
def test_lossy_links_and_coarse_ticks_come_close_to_exhaustive_search(seed):
    random = Random(seed)
    tree = Tree("gw", {"a": "gw", "b": "a", "c": "b", "d": "a", "e": "d"})
    links = [(*link, random.uniform(0.6, 1)) for link in tree.parents.items()]
    nodes = {node: {"wake_cost_j": random.uniform(0.2, 5)} for node in "abd"}
    network = make_network(links, radio={"tick_s": 1 / 16}, nodes=nodes)
    options = PlanOptions(deadline_s=4)

    def in_time(*ticks):
        intervals = {"gw": 0} | {node: n / 16 for node, n in zip("abd", ticks, strict=True)}
        return intervals if not late_routes(network, [tree], intervals, options) else None

    # The longest b and d only fall as a grows, and each is free of the other.
    candidates, b, d = [], 64, 64
    for a in range(1, 64):
        b = next((n for n in range(b, 0, -1) if in_time(a, n, 1)), 0)
        d = next((n for n in range(d, 0, -1) if in_time(a, 1, n)), 0)
        if b and d:
            candidates.append(priced_power_w(network, [tree], in_time(a, b, d)))
    found_w = priced_power_w(network, [tree], assign_intervals(network, [tree], options))
    assert min(candidates) * (1 - 1e-9) <= found_w <= min(candidates) * 1.06


@pytest.mark.parametrize(("rate_hz", "prr"), [*product([0.0, 0.01, 0.3], [0.7, 1.0])])
def test_uniform_is_the_best_single_interval(rate_hz, prr):
    nodes = {"b": {"max_wake_power_w": 0.564e-3 / 0.3}, "c": {"rate_hz": rate_hz}}
    links = [(*link, prr) for link in CHAIN.parents.items()]
    network = make_network(links, profile="telosb-lpl", radio={"tick_s": 1 / 32}, nodes=nodes)
    options = PlanOptions(intervals="uniform")
    choices = [{"gw": 0, "a": n / 32, "b": max(n, 10) / 32} for n in range(2, 100)]
    valid = [each for each in choices if not late_routes(network, [CHAIN], each, options)]
    best = min(valid, key=lambda each: priced_power_w(network, [CHAIN], each))
    assert assign_intervals(network, [CHAIN], options) == best
    assert rate_hz < 0.3 or best != valid[-1]


def test_merged_takes_the_shortest_interval_that_any_tree_asks_for():
    trees = random_trees(Random(1), 20, ["g0", "g1"], 3)
    network = network_of(*trees, profile="ideal")
    alone = [assign_intervals(network, [tree], ONE_SECOND) for tree in trees]
    merged = assign_intervals(network, trees, replace(ONE_SECOND, intervals="merged"))
    wanted = {node: min(each.get(node, 1) for each in alone) for node in merged}
    assert merged == approx(wanted, rel=0.05)


def test_a_dearer_battery_sleeps_longer_by_the_root_of_its_price():
    network = network_of(CHAIN, profile="ideal")
    intervals = assign_intervals(network, [CHAIN], ONE_SECOND, {"a": 9})
    assert intervals == approx({"gw": 0, "a": 0.75, "b": 0.25}, rel=0.01)


def test_strobing_is_priced_by_the_senders_battery():
    tree = Tree("gw", {"a": "gw", "b": "a"})
    network = network_of(tree, profile="telosb-lpl", nodes={"b": {"rate_hz": 0.1}})
    intervals = assign_intervals(network, [tree], PlanOptions(), {"b": 4})
    assert intervals["a"] == approx(sqrt(0.564e-3 / (4 * 0.1 * 53e-3 / 2)), abs=1 / 1024)


@pytest.mark.parametrize("prices", [{"a": 0, "b": 0}, {"a": 0}, {"a": 1e-200, "b": 1e30}])
def test_extreme_prices_still_use_the_whole_deadline(prices):
    intervals = assign_intervals(network_of(CHAIN), [CHAIN], PlanOptions(), prices)
    assert 4.93 < sum(intervals.values()) <= 5 - 3 * 0.02


@pytest.mark.parametrize("seed", range(6))
def test_paths_give_what_the_same_routes_give_as_parents(seed):
    network, options = awkward_mesh(seed)
    trees = shortest_trees(network, options)
    as_paths = [Tree(t.gateway, paths={n: t.route(n) for n in t.parents}) for t in trees]
    powers_w = [
        priced_power_w(network, each, assign_intervals(network, each, options))
        for each in (trees, as_paths)
    ]
    assert powers_w[0] == approx(powers_w[1], rel=0.005)


def test_paths_that_form_no_tree():
    tree = Tree("gw", paths={"a": ("b", "gw"), "b": ("gw",), "c": ("a", "gw")})
    network = make_network([("a", "b"), ("a", "gw"), ("b", "gw"), ("c", "a")], profile="ideal")
    assert assign_intervals(network, [tree], ONE_SECOND) == approx({"gw": 0, "a": 1, "b": 1})


def test_the_relays_of_a_late_node_do_not_hurry():
    network = network_of(CHAIN, nodes={"c": {"deadline_s": 0.01}})
    relaxed = assign_intervals(network_of(CHAIN), [CHAIN], PlanOptions())
    assert assign_intervals(network, [CHAIN], PlanOptions()) == relaxed
    intervals = assign_intervals(network, [CHAIN], PlanOptions(deadline_s=0.01))
    assert sum(intervals.values()) + 0.06 == approx(10 * (2 / 16 + 0.06), abs=0.002)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("confidence", [0.99, 1.0])
def test_a_deep_lossy_route_passes_although_the_model_rounds_its_distribution(method, confidence):
    random = Random(3)
    ids = ["gw", *(f"n{i}" for i in range(9))]
    tree = Tree("gw", {child: parent for parent, child in pairwise(ids)})
    links = [(*link, random.uniform(0.6, 0.8)) for link in tree.parents.items()]
    nodes = {node: {"wake_cost_j": random.uniform(1, 4)} for node in ids}
    network = make_network(links, nodes=nodes)
    options = PlanOptions(deadline_s=30, confidence=confidence, intervals=method)
    intervals = assign_intervals(network, [tree], options)
    assert not broken_rules(network, [tree], intervals, options)
    assert late_routes(network, [tree], {n: s * 1.02 for n, s in intervals.items()}, options)


@pytest.mark.parametrize(
    ("parents", "message"),
    [
        ({"a": "b", "b": "a"}, "reaches no gateway"),
        ({"b": "a"}, "'b' reaches no gateway"),
        ({"c": "gw"}, "'c' has no link to 'gw'"),
    ],
)
def test_a_broken_tree_is_named(parents, message):
    with pytest.raises(WakeplanError, match=message):
        assign_intervals(network_of(CHAIN), [Tree("gw", parents)], PlanOptions())
