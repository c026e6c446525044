"""What `energy` and `lifetime` both promise, and the search that they share."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import count, product
from pathlib import Path
from random import Random

import numpy as np
import pytest

import wakeplan
from tests.support import lossy_field, make_network
from wakeplan.formats.read import read_network
from wakeplan.model.layouts import random_field
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.power import phase_powers_w
from wakeplan.model.profiles import PROFILES
from wakeplan.model.verify import verify
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan.planning.search import annealing, effort, warm_up
from wakeplan.planning.search.searcher import Job, Searcher

both = pytest.mark.parametrize("strategy", ["energy", "lifetime"])


def total_w(network, phase):
    return sum(phase_powers_w(network, phase).values())


def awkward_case(seed):
    """A small mesh and options, with each feature of the model on some of its nodes."""
    random = Random(seed)
    network = random_field(
        random.randint(3, 14),
        random.choice([15, 30]),
        45,
        side=70,
        gateways=random.randint(1, 3),
        mains=random.random() < 0.7,
        profile=random.choice(list(PROFILES)),
        seed=seed,
    )

    def varied(node):
        choices = {
            "mains": True,
            "can_relay": False,
            "energy_j": random.choice([0.0, 1.0, 5000.0]),
            "wake_cost_j": node.wake_cost_j * random.choice([0, 3]),
            "rate_hz": random.choice([0.0, 0.1]),
            "deadline_s": random.choice([0.05, 1.0, 20.0]),
            "max_wake_power_w": (node.wake_cost_j or 1) / random.choice([0.5, 2, 100]),
            "pinned_parent": random.choice([*network.links[node.id]]),
        }
        return replace(node, **{k: v for k, v in choices.items() if random.random() < 0.12})

    options = PlanOptions(
        deadline_s=random.choice([0.3, 5, 5, 400]),
        confidence=random.choice([0.5, 0.99, 0.99, 1.0]),
        intervals=random.choice(["optimal", "optimal", "merged", "uniform"]),
        reach=random.choice(["all", "any"]),
        seed=seed,
    )
    return network.with_nodes(map(varied, network.nodes.values())), options


@pytest.mark.parametrize("seed", range(20))
def test_plans_verify_and_never_lose_to_shortest_routes(seed):
    network, options = awkward_case(seed)
    shortest = plan(network, replace(options, strategy="bfs"))
    # A plan for another mesh names nodes and links that this one lacks.
    other, _ = awkward_case(seed + 1)
    previous = plan(other, PlanOptions(strategy="bfs")) if seed % 2 else None
    cheapest = plan(network, replace(options, strategy="energy"), previous=previous)
    longest = plan(network, replace(options, settings={"max_phases": 4}), previous=previous)
    for found in (cheapest, longest):
        assert verify(network, found) == []
        assert found.unserved.keys() <= shortest.unserved.keys()
    assert total_w(network, cheapest.phases[0]) <= total_w(network, shortest.phases[0]) * (1 + 1e-9)
    assert longest.lifetime_s >= shortest.lifetime_s
    if options.intervals == "optimal":
        uniform = plan(network, replace(options, strategy="bfs", intervals="uniform"))
        assert longest.lifetime_s >= uniform.lifetime_s


def every_tree(network):
    senders = [node for node in network.nodes if node != "0"]
    for parents in product(*(network.uplinks[node] for node in senders)):
        tree = Tree("0", dict(zip(senders, parents, strict=True)))
        if len(tree.outward()) == len(senders):
            yield tree


def tiny_field(seed, profile, lossy):
    """Six nodes with unlike costs and batteries, and from 10 to 80 trees."""
    random = Random(seed)
    draws = count(100 * seed)
    while True:
        ranges = (25, 55) if lossy else (40, None)
        network = random_field(6, *ranges, side=80, profile=profile, seed=next(draws))
        if len(network.links["0"]) in (2, 3) and 10 <= len(list(every_tree(network))) <= 80:
            return network.with_nodes(
                replace(
                    node,
                    wake_cost_j=node.wake_cost_j * random.uniform(0.5, 2),
                    energy_j=node.energy_j * random.uniform(0.5, 1),
                )
                for node in network.nodes.values()
            )


TINY = [
    (1, "ideal", False),
    (2, "telosb", False),
    (3, "telosb", True),
    (4, "telosb-lpl", True),
    (5, "mica", True),
]


@pytest.mark.parametrize("case", TINY)
def test_energy_matches_exhaustive_search(case):
    network, options = tiny_field(*case), PlanOptions(strategy="energy")
    least_w = min(
        total_w(network, Phase(trees=(tree,), intervals=assign_intervals(network, [tree], options)))
        for tree in every_tree(network)
    )
    assert total_w(network, plan(network, options).phases[0]) <= 1.01 * least_w


@pytest.mark.parametrize("seed", range(3))
def test_the_estimate_is_exact_in_the_papers_model(seed):
    network = random_field(60, 25, mains=False, profile="ideal", seed=seed)
    searcher = Searcher(network, PlanOptions())
    start = searcher.forests_like(searcher.shortest_trees)
    found = searcher.improve(start, np.ones(60), 3000, (0.1, 0.01))
    exact_w = searcher.powers_w(searcher.phase_of(searcher.trees_of(found.forests)))
    assert found.powers_w.sum() == pytest.approx(exact_w.sum(), rel=2e-3)


@both
def test_a_seed_gives_one_plan_and_progress_rises(strategy):
    network, shares = random_field(30, 35, seed=1), []
    options = PlanOptions(strategy=strategy, seed=7)
    assert plan(network, options, progress=shares.append) == plan(network, options)
    assert shares == sorted(shares)
    assert len(set(shares)) > 10


@both
@pytest.mark.parametrize("limit_s", [1e-6, 2.0])
def test_a_time_limit_ends_the_search(strategy, limit_s, monkeypatch):
    readings = count()
    monkeypatch.setattr(effort, "monotonic", lambda: 0.02 * next(readings))
    network = lossy_field(40)
    found = plan(network, PlanOptions(strategy=strategy, time_limit_s=limit_s))
    assert 0.02 * next(readings) < limit_s + 0.4
    assert not found.unserved


@both
def test_a_previous_plan_with_a_loop_or_paths_is_only_a_hint(strategy):
    network = make_network([("gw", "a"), ("a", "b"), ("b", "c"), ("c", "d"), ("d", "b")])
    tree = Tree("gw", {"b": "c", "c": "d", "d": "b", "gone": "a"}, {"a": ("gone", "gw")})
    phases = (Phase(intervals={}, trees=(tree,)),)
    previous = Plan(strategy=strategy, deadline_s=5, confidence=0.99, phases=phases)
    found = plan(network, PlanOptions(strategy=strategy), previous=previous)
    assert found.phases[0].trees[0].parents == {"a": "gw", "b": "a", "c": "b", "d": "b"}


@both
def test_a_lone_gateway_and_a_mesh_on_mains(strategy):
    options = PlanOptions(strategy=strategy)
    assert plan(make_network([], nodes={"a": {}}), options).unserved == {"a": "unreachable"}
    wired = make_network([("gw", "a"), ("a", "b")], nodes={n: {"mains": True} for n in "ab"})
    assert plan(wired, options).lifetime_s == float("inf")


@pytest.mark.parametrize(
    ("name", "gateway"),
    [
        ("grenoble.k7.gz", "0"),
        ("peach_1.k7.gz", "5"),
        ("sics.csc", "1"),
        ("intel-lab-links.txt", "1"),
    ],
)
def test_measured_meshes_are_served(measured, name, gateway):
    network = read_network(measured(name)).with_gateways([gateway])
    found = plan(network, PlanOptions(deadline_s=30, settings={"max_phases": 3}))
    assert found.unserved.keys() == network.nodes.keys() - network.reachable_from(gateway)


def test_warm_up_compiles_the_one_signature_that_plans_use():
    warm_up()
    plan(random_field(10, 50), PlanOptions())
    assert len(annealing.anneal.signatures) == 1


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_strategies_import_no_solver():
    code = (
        "import sys; from wakeplan.planning import energy, lifetime, search;"
        "print({'numba', 'highspy', 'scipy'} & sys.modules.keys())"
    )
    assert run_python(code) == "set()"


def test_the_search_loads_where_no_cache_can_be_written(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(wakeplan.__file__).parent, tmp_path / "wakeplan", ignore=ignored)
    # A file in a folder's place stops even root from writing there.
    blocked = package / "planning" / "search" / "__pycache__"
    blocked.touch()
    code = "from wakeplan.planning.search.annealing import anneal; print(anneal.stats.cache_path)"
    settings = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    assert run_python(code, **settings, XDG_CACHE_HOME=str(blocked)) == "None"
    assert run_python(code, **settings, XDG_CACHE_HOME=str(tmp_path)).startswith(str(tmp_path))


@pytest.mark.parametrize("seed", range(12))
def test_repairs_verify_and_serve_all_that_shortest_routes_serve(seed):
    network, options = awkward_case(seed)
    options = replace(options, strategy="energy")
    fewer = network.without([list(network.nodes)[-1]])
    for before, after in ((network, fewer), (fewer, network)):
        found = plan(after, options, previous=plan(before, options))
        assert verify(after, found) == []
        assert found.unserved.keys() <= plan(after, options, strategy="bfs").unserved.keys()


def test_searches_at_once_equal_searches_in_turn():
    network = lossy_field(40)
    together, alone = Searcher(network, PlanOptions()), Searcher(network, PlanOptions())
    job = Job(alone.forests_like(alone.shortest_trees), np.ones(40), 500, (0.3, 0.3))
    found = [each.powers_w.tolist() for each in together.improve_all([job] * 4)]
    assert found == [alone.improve_all([job])[0].powers_w.tolist() for _ in range(4)]
    assert found[0] != found[1]
