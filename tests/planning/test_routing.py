"""The five strategies, on the paper's networks, on random ones and on awkward ones."""

import json
import re
from dataclasses import replace
from itertools import combinations, product
from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support import lossy_field, make_network, run_wakeplan
from wakeplan.errors import InputError
from wakeplan.model.plan import Phase
from wakeplan.model.power import phase_powers_w, slots_needed
from wakeplan.model.verify import verify
from wakeplan.planning.forests import forest_trees
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan.planning.routing.batteries import node_costs
from wakeplan.planning.routing.routers import LevelRouter, SlotRouter, TreeRouter
from wakeplan.planning.routing.settings import StepSettings
from wakeplan.planning.routing.steps import steps_until_death

DAY_S = 86_400
STRATEGIES = ["flow", "least-sum", "least-max", "lr-enr", "hr-enr"]
# Links, gateway, optimal days, least hops and least slots.
PAPER = {
    "grid": (nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7)).edges, 24, 332.13, 6, 168),
    "ring": (nx.cycle_graph(50).edges, 0, 183.48, 25, 625),
}


def paper_network(name):
    edges, gateway, *_ = PAPER[name]
    links = [(str(a), str(b)) for a, b in edges]
    return make_network(links, gateways=[str(gateway)], profile="mica")


def small_network(seed, profile="mica", ratios=(1, 1, 0.9, 0.7)):
    """Five unlike motes, and one or two gateways that may be on batteries."""
    random = Random(seed)
    gateways = ["gw", "gw2"][: random.choice((1, 1, 2))]
    ids = [*gateways, *"abcde"]
    pairs = {(random.choice(ids[:i]), ids[i]) for i in range(len(gateways), len(ids))}
    pairs.update(random.sample(list(combinations(ids, 2)), 5))
    nodes = {
        node: {
            "energy_j": random.uniform(5e3, 2e4),
            "rate_hz": random.choice((0, 0.1, 0.1, 0.25)),
            "mains": random.random() < (0.7 if node in gateways else 0.1),
        }
        for node in ids
    }
    links = [(*pair, random.choice(ratios)) for pair in sorted(pairs)]
    return make_network(links, gateways=gateways, profile=profile, nodes=nodes)


def motes_of(network):
    return [node for node in network.nodes if node not in network.gateways]


def best_rotation_s(network):
    """The longest lifetime of any rotation among all the forests that there are."""
    motes, columns = motes_of(network), []
    for choice in product(*(network.uplinks[mote] for mote in motes)):
        trees = forest_trees(network, network.gateways, dict(zip(motes, choice, strict=True)))
        if sum(len(tree.parents) for tree in trees) == len(motes):
            phase = Phase(intervals=dict.fromkeys(choice, 0.0), trees=tuple(trees))
            powers_w = phase_powers_w(network, phase)
            columns.append([1e7 * w / network.nodes[n].energy_j for n, w in powers_w.items()])
    drains = np.array(columns).T
    return -1e7 * linprog(-np.ones(len(columns)), drains, np.ones(len(drains))).fun


def all_routes(network, node):
    graph = nx.DiGraph([(mote, up) for mote in motes_of(network) for up in network.uplinks[mote]])
    return list(nx.all_simple_paths(graph, node, set(network.gateways) & set(graph)))


def routes_in(trees):
    return {node: [node, *tree.route(node)] for tree in trees for node in tree.members}


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_lifetimes(name):
    network, (*_, days, hops, slots) = paper_network(name), PAPER[name]
    best = plan(network, strategy="flow")
    assert round(best.lifetime_s / DAY_S, 2) == round(best.bound / DAY_S, 2) == days
    for strategy, settings, share in (
        ("least-max", {}, 0.97),
        ("least-sum", {}, 0.97),
        ("lr-enr", {"max_hops": hops}, 0.95),
        ("hr-enr", {"max_slots": slots}, 0.95),
    ):
        found = plan(network, strategy=strategy, settings=settings)
        assert share * days <= found.lifetime_s / DAY_S <= days + 0.01
        assert len(found.phases) <= 16
        assert not found.unserved


@pytest.mark.parametrize("name", PAPER)
def test_a_limit_too_small_names_the_smallest(name):
    *_, hops, slots = PAPER[name]
    for strategy, key, least in ("lr-enr", "max_hops", hops), ("hr-enr", "max_slots", slots):
        for limit in 0, least - 1:
            with pytest.raises(InputError, match=f"smallest .* is {key}={least}$"):
                plan(paper_network(name), strategy=strategy, settings={key: limit})


@pytest.mark.parametrize(
    ("strategy", "key"), [("hr-enr", "max_slots"), ("least-max", "step_s")], ids=str
)
def test_the_figure_in_a_refusal_is_accepted(strategy, key):
    network = make_network([("a", "gw"), ("b", "a")], nodes={"b": {"rate_hz": 1 / 700}})
    with pytest.raises(InputError) as refusal:
        plan(network, strategy=strategy, settings={key: 1})
    figure = re.search(r"=([\d.]+)$", str(refusal.value))[1]
    assert plan(network, strategy=strategy, settings={key: figure}, time_limit_s=0.1).phases


def test_the_command_plans_the_ring_and_verifies_it(tmp_path):
    ring, saved = tmp_path / "ring.csv", tmp_path / "plan.json"
    ring.write_text("src,dst,prr\n" + "".join(f"{a},{b},1\n" for a, b in PAPER["ring"][0]))
    given = ["--gateway", "0", "--profile", "mica"]
    done = run_wakeplan("plan", ring, *given, "--strategy=lr-enr", "--set=max_hops=25", "--json")
    assert json.loads(done.stdout)["lifetime_s"] >= 0.95 * 183.48 * DAY_S
    saved.write_text(done.stdout)
    assert run_wakeplan("verify", ring, saved, *given).returncode == 0


@pytest.mark.parametrize("seed", range(15))
def test_flow_and_its_bound_equal_the_best_rotation_of_all_forests(seed):
    network = small_network(seed)
    found, best_s = plan(network, strategy="flow"), best_rotation_s(network)
    assert found.lifetime_s == pytest.approx(best_s, rel=1e-6)
    assert best_s * (1 - 1e-9) <= found.bound <= best_s * (1 + 1e-6)
    hurried = plan(network, strategy="flow", time_limit_s=1e-9)
    assert hurried.bound >= best_s * (1 - 1e-9)


@pytest.mark.parametrize(("seed", "metric"), list(product(range(12), ("sum", "max"))))
def test_each_step_is_the_best_by_exhaustive_search(seed, metric):
    network, options, random = small_network(seed, ratios=(1,)), PlanOptions(), Random(seed)
    costs = {node: random.randrange(30) for node in network.nodes}
    every = {mote: all_routes(network, mote) for mote in motes_of(network)}

    def cost(route):
        return {"sum": sum, "max": max}[metric](costs[node] for node in route)

    least_hops = max(min(map(len, routes)) for routes in every.values()) - 1
    routers = {n: LevelRouter(network, options, metric, n) for n in (least_hops, least_hops + 1)}
    for limit, router in (routers | {99: TreeRouter(network, options, metric)}).items():
        for node, route in routes_in(router.trees(costs)).items():
            allowed = [route for route in every[node] if len(route) - 1 <= limit]
            assert route in allowed
            assert cost(route) == min(map(cost, allowed))

    rates_hz = [network.nodes[mote].rate_hz for mote in every]
    packets = np.array(rates_hz) / min(filter(None, rates_hz), default=1)
    by_length = [{len(r) - 1: cost(r) for r in sorted(rs, key=cost)[::-1]} for rs in every.values()]
    totals = [(packets @ hops, sum(map(dict.get, by_length, hops))) for hops in product(*by_length)]
    for spare in 0, 1, 2.5, 4:
        budget = min(totals)[0] + spare
        trees = SlotRouter(network, options, metric, budget).trees(costs)
        assert slots_needed(network, Phase(intervals={}, trees=trees)) <= budget + 1e-9
        best = min(total for slots, total in totals if slots <= budget + 1e-9)
        assert sum(map(cost, routes_in(trees).values())) == best


def test_paths_appear_only_where_a_child_needs_its_parents_dearer_route():
    links = [("tired", "gw"), ("a", "gw"), ("b", "a"), ("c", "b"), ("c", "tired"), ("leaf", "c")]
    network = make_network(links, profile="mica")
    costs = dict.fromkeys(network.nodes, 1) | {"tired": 9}
    [tight], [loose] = (LevelRouter(network, PlanOptions(), "max", n).trees(costs) for n in (3, 4))
    assert (tight.paths["c"], tight.paths["leaf"]) == (("b", "a", "gw"), ("c", "tired", "gw"))
    assert not loose.paths
    assert loose.route("leaf") == ("c", "b", "a", "gw")


def test_cost_functions_follow_their_formulas_and_a_tired_node_hides_no_other():
    links = [("tired", "gw"), ("a", "tired"), ("b", "tired"), ("leaf", "a"), ("leaf", "b")]
    network, used = make_network(links), {"tired": 1 - 1e-9, "a": 0.2, "b": 0.1, "leaf": 0.1}
    for cost, ratio in ("used", 2**50), ("inverse", (0.9 / 0.8) ** 50):
        costs = node_costs(network, used, StepSettings(cost=cost))
        assert costs["a"] / costs["b"] == pytest.approx(ratio)
        [tree] = TreeRouter(network, PlanOptions(), "sum").trees(costs)
        assert tree.parents["leaf"] == "b"


@pytest.mark.parametrize("step_days", [5, 60])
def test_a_plan_lasts_as_long_as_its_steps(step_days):
    network, step_s = paper_network("grid"), step_days * DAY_S
    router = TreeRouter(network, PlanOptions(), "max")
    steps_s = [step.duration_s for step in steps_until_death(router, StepSettings(step_s=step_s))]
    assert set(steps_s[:-1]) == {step_s}
    found = plan(network, strategy="least-max", settings={"step_s": step_s})
    assert found.lifetime_s == pytest.approx(sum(steps_s))


DIAMOND = [("a", "gw"), ("b", "gw"), ("c", "a"), ("c", "b")]
AWKWARD = {
    "no mote": make_network([]),
    "unreachable": make_network([("a", "gw"), ("y", "z")]),
    "silent": make_network(DIAMOND, profile="mica", nodes={n: {"rate_hz": 0} for n in "abc"}),
    "mains": make_network(DIAMOND, nodes={n: {"mains": True} for n in "abc"}),
    "free": make_network([("a", "gw"), ("b", "gw")], profile="ideal"),
    "all empty": make_network(DIAMOND, nodes={n: {"energy_j": 0} for n in "abc"}),
    "pins": make_network(
        [*DIAMOND, ("d", "c"), ("d", "b")],
        profile="mica",
        nodes={"a": {"can_relay": False}, "d": {"pinned_parent": "c"}},
    ),
    "strobing": small_network(5, "telosb-lpl"),
}


@pytest.mark.parametrize(("strategy", "name"), list(product(STRATEGIES, AWKWARD)))
def test_awkward_networks_get_valid_plans(strategy, name):
    found = plan(AWKWARD[name], strategy=strategy, time_limit_s=0.2)
    assert verify(AWKWARD[name], found) == []
    assert set(found.unserved) == (set("yz") if name == "unreachable" else set())


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_an_empty_battery_relays_for_no_one_who_has_another_way(strategy):
    network = make_network(DIAMOND, profile="mica", nodes={"a": {"energy_j": 0}})
    found = plan(network, strategy=strategy)
    assert {phase.trees[0].route("c") for phase in found.phases} == {("b", "gw")}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_no_node_is_late_that_shortest_routes_serve(strategy):
    network = lossy_field(20, seed=1)
    network = network.with_nodes(replace(n, wake_cost_j=0) for n in network.nodes.values())
    options = PlanOptions(deadline_s=0.07)
    coarse = {} if strategy == "flow" else {"step_s": 500 * DAY_S}
    found = plan(network, options, strategy=strategy, settings=coarse)
    assert set(found.unserved) <= set(plan(network, options, strategy="bfs").unserved)
