from dataclasses import replace
from itertools import product
from math import inf
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support import lossy_field, make_network
from wakeplan.errors import InputError
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.power import phase_powers_w
from wakeplan.model.verify import verify
from wakeplan.planning import planner
from wakeplan.planning.bounds import lifetime_bound, program
from wakeplan.planning.forests import forest_trees, root_groups
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.registry import strategy_names

ENERGY_J = 23_760
# With three intervals to choose from, every phase of a tiny mesh can be listed.
INTERVALS_S = (0.5, 1.0, 1.5)
COARSE = {"tick_s": 0.5, "min_interval_s": 0.5, "max_interval_s": 1.5}


def tiny_case(seed, motes=4, radio=COARSE):
    random = Random(seed)
    gateways = ("gw", "gx") if seed % 3 == 0 else ("gw",)
    ids = [*gateways, *"abcdefghijkl"[: motes + 1 - len(gateways)]]
    links = [
        (a, b, random.choice([1.0, 1.0, 0.9, 0.7, 0.5]))
        for i, a in enumerate(ids)
        for gap, b in enumerate(ids[i + 1 :])
        if random.random() < (0.9, 0.5, 0.1)[min(gap, 2)]
    ]
    nodes = {}
    for node in ids:
        rare = {
            "mains": node not in gateways,
            "can_relay": False,
            "wake_cost_j": 0.0,
            "max_wake_power_w": 0.6e-3,
            "deadline_s": random.choice([1.1, 2.2]),
            "pinned_parent": random.choice([other for other in ids if other != node]),
        }
        nodes[node] = {key: value for key, value in rare.items() if random.random() < 0.08}
        nodes[node]["energy_j"] = random.uniform(5000, 25_000)
        nodes[node]["rate_hz"] = random.choice([0.0, 1e-3, 0.2])
    radio = {
        **radio,
        "strobe_power_w": random.choice([0, 0, 0.005]),
        "tries": random.choice([2, 4]),
    }
    options = PlanOptions(
        deadline_s=random.choice([1.1, 1.6, 2.1, 3.2]),
        confidence=random.choice([0.8, 0.95, 0.99]),
        reach=random.choice(["all", "any"]),
    )
    return make_network(links, gateways=gateways, radio=radio, nodes=nodes), options


def every_forest(network, roots):
    members = sorted(set().union(*map(network.reachable_from, roots)) - set(roots))
    for choice in product(*(network.uplinks[node] for node in members)):
        parents = dict(zip(members, choice, strict=True))
        if sum(len(Tree(root, parents).outward()) for root in roots) == len(members):
            yield forest_trees(network, roots, parents)


def best_lifetime_s(network, options):
    """The best mix of all the phases that `verify` accepts."""
    bfs = planner.plan(network, options, strategy="bfs")
    claims = {key: getattr(bfs, key) for key in ("deadline_s", "confidence", "reach", "unserved")}
    strains = []
    groups = root_groups(network, options.reach)
    for forests in product(*(every_forest(network, roots) for roots in groups)):
        trees = tuple(tree for forest in forests for tree in forest)
        relays = sorted(set().union(*(tree.receivers for tree in trees)))
        open_s = [(0.0,) if network.nodes[r].listens_for_free else INTERVALS_S for r in relays]
        for intervals_s in product(*open_s):
            phase = Phase(intervals=dict(zip(relays, intervals_s, strict=True)), trees=trees)
            if not verify(network, Plan(strategy="", phases=(phase,), **claims)):
                powers_w = phase_powers_w(network, phase).items()
                strains.append([1e8 * w / network.nodes[node].energy_j for node, w in powers_w])
    strains = np.array(strains).T
    return -1e8 * linprog(-np.ones(strains.shape[1]), strains, np.ones(len(strains))).fun


def test_no_mix_of_phases_outlasts_the_bound():
    shares = []
    for seed in range(30):
        network, options = tiny_case(seed)
        shares.append(best_lifetime_s(network, options) / lifetime_bound(network, options))
        assert shares[-1] <= 1 + 1e-7, seed
    assert np.median(shares) > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_no_strategy_outlasts_the_bound(seed):
    network, options = tiny_case(seed, motes=8, radio={})
    unserved = planner.plan(network, options, strategy="bfs").unserved
    compared = 0
    for strategy in strategy_names():
        try:
            plan = planner.plan(network, options, strategy=strategy, time_limit_s=0.05)
        except InputError:
            continue
        if plan.unserved.keys() <= unserved.keys() and not plan.phases[0].runs_in_rounds:
            assert plan.lifetime_s <= lifetime_bound(network, replace(options, reach=plan.reach))
            compared += 1
    assert compared >= 3


def test_relays_on_a_chain_share_the_deadline():
    chain = make_network([("gw", "a"), ("a", "b"), ("b", "c"), ("c", "d")], profile="ideal")
    assert lifetime_bound(chain, PlanOptions(deadline_s=6)) == pytest.approx(2 * ENERGY_J, rel=1e-3)


def test_relays_side_by_side_take_turns_and_a_lossy_hop_counts_twice():
    links = [link for relay in "abc" for link in (("gw", relay), (relay, "far", 0.7))]
    network = make_network(links, profile="ideal")
    assert lifetime_bound(network, PlanOptions(deadline_s=4)) == pytest.approx(3 * 2 * ENERGY_J)


@pytest.mark.parametrize("followed_arcs", [2500, 40])
def test_a_grid_that_only_pays_for_packets_has_its_known_lifetime(monkeypatch, followed_arcs):
    monkeypatch.setattr(program, "_FOLLOWED_ARCS", followed_arcs)
    links = [(f"{x},{y}", f"{x + 1},{y}") for x in range(6) for y in range(7)]
    links += [(a[::-1], b[::-1]) for a, b in links]
    grid = make_network(links, gateways=("3,3",), profile="mica")
    assert lifetime_bound(grid, PlanOptions()) / 86_400 == pytest.approx(332.13, abs=0.01)


@pytest.mark.parametrize(
    ("fields", "expected_s"),
    [({"mains": True}, inf), ({"energy_j": 0.0}, 0.0), ({"rate_hz": 0.0}, ENERGY_J / 20e-6)],
)
def test_a_lone_leaf(fields, expected_s):
    network = make_network([("gw", "a")], nodes={"a": fields})
    assert lifetime_bound(network, PlanOptions()) == pytest.approx(expected_s)


def test_the_bound_is_within_reach_on_a_lossy_field():
    field = lossy_field(40)
    plan = planner.plan(field)
    assert 0.4 < plan.lifetime_s / lifetime_bound(field, PlanOptions()) <= 1
