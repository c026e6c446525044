import sys
from functools import partial
from math import inf
from unittest.mock import Mock, PropertyMock

import numpy as np
import pytest

from tests.planning.rounds_oracle import (
    awkward_network,
    costs_of_awake_sets,
    costs_of_forests,
    lossy_events,
    most_rounds,
    small_grid,
    with_batteries,
)
from tests.support import make_network
from wakeplan.errors import InputError
from wakeplan.model.layouts import random_field
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.planner import plan
from wakeplan.planning.rounds import reshaping
from wakeplan.planning.rounds.cuts import CutBound
from wakeplan.planning.rounds.growth import grown_tree
from wakeplan.planning.rounds.problem import rounds_problem
from wakeplan.planning.rounds.reshaping import Reshaper
from wakeplan.planning.rounds.subsets import cheapest_by_subsets
from wakeplan_nodes.studies.papers.rounds.layouts import event_field


def cheapest_by_reshaping(problem, tolls):
    """From a tree that was grown for other tolls."""
    start = grown_tree(problem, problem.costs_j)
    tree = Reshaper(problem, np.random.default_rng(0)).reshaped(start, tolls, 2000)
    links = list(tree.links)
    receivers = np.unique(problem.receiver[links])
    used = tolls.sense[list(tree.sources)], tolls.receive[receivers], tolls.link[links]
    return sum(map(np.sum, used)), tree


@pytest.mark.parametrize("seed", range(25))
def test_no_plan_has_more_rounds_than_the_cuts_allow(seed):
    network = awkward_network(seed)
    problem, most = rounds_problem(network), most_rounds(network, costs_of_forests(network))
    if problem.events and 0 < most < inf:
        # The plan to beat only steers the cuts, so any tree will do.
        cuts, bounds = CutBound(problem, {grown_tree(problem, problem.costs_j): most // 2 + 1}), []
        while not cuts.is_final:
            bounds.append(cuts.tighten(inf))
        assert bounds == sorted(bounds, reverse=True)
        assert most <= bounds[-1] <= 1.25 * most + 1
    else:
        assert plan(network, strategy="rounds").achieved in (most, None)


def test_many_events_come_close_to_their_bound():
    found = plan(random_field(50, 30, seed=0), strategy="rounds", settings={"effort": 0.3})
    assert found.gap < 0.02
    assert found.limiting


def test_batteries_with_a_few_of_many_rounds_left_are_limiting():
    assert plan(lossy_events(24, 9, seed=1), strategy="rounds", settings={"effort": 0.1}).limiting


@pytest.mark.parametrize(
    "cheapest", [partial(cheapest_by_subsets, countdown=Countdown(None)), cheapest_by_reshaping]
)
@pytest.mark.parametrize("seed", range(25))
def test_pricing_finds_the_cheapest_of_all_forests(cheapest, seed):
    network = awkward_network(seed)
    problem, random = rounds_problem(network), np.random.default_rng(seed)
    prices = random.random(6) * (random.random(6) < 0.7)
    costs_j = [[costs[node] for node in problem.ids] for costs in costs_of_forests(network)]
    expected = min(np.array(costs_j) @ prices)
    if problem.events:
        least, tree = cheapest(problem, problem.priced(prices))
        assert expected * (1 - 2e-3) <= least + prices @ problem.round_j <= expected + 1e-12
        assert prices @ problem.least_costs_j(tree) == pytest.approx(expected, rel=2e-3)
    else:
        assert prices @ problem.round_j == pytest.approx(expected)


@pytest.mark.parametrize(("seed", "factor"), [
    *((seed, 1) for seed in (1, 6, 19)),
    *((seed, 0.08) for seed in range(7)),
])  # fmt: skip
def test_grids_get_the_integer_optimum(seed, factor):
    network = with_batteries(small_grid(seed), factor)
    most = most_rounds(network, costs_of_awake_sets(network))
    found = plan(network, strategy="rounds")
    assert found.achieved == most <= found.bound <= most + 1


@pytest.mark.parametrize("seed", range(12))
def test_awkward_networks_get_the_integer_optimum(seed):
    network = with_batteries(awkward_network(seed), 0.05 if seed % 2 else 1)
    most = most_rounds(network, costs_of_forests(network))
    found = plan(network, strategy="rounds")
    if most == inf:
        assert (found.achieved, found.bound) == (None, None)
    else:
        assert found.achieved == most <= found.bound


@pytest.mark.parametrize("network", [
    event_field(36, 4, 10, seed=1), lossy_events(20, 4, seed=0),
], ids=["field", "lossy"])  # fmt: skip
def test_it_is_near_its_bound_and_no_worse_than_lra(network):
    lra, found = (plan(network, strategy=strategy) for strategy in ("lra", "rounds"))
    assert lra.achieved <= found.achieved <= found.bound <= lra.bound
    assert found.gap <= 0.02


def test_a_time_limit_keeps_the_bound_true():
    network = small_grid(6)
    most = most_rounds(network, costs_of_awake_sets(network))
    for limit_s in (0.01, 0.1, 60):
        found = plan(network, strategy="rounds", time_limit_s=limit_s)
        assert 0 < found.achieved <= most <= found.bound


def test_exact_pricing_stops_midway_when_time_is_up():
    problem, countdown = rounds_problem(lossy_events(20, 4, seed=0)), Mock()
    type(countdown).left_s = PropertyMock(side_effect=[1.0, 1.0, 0.0])
    assert cheapest_by_subsets(problem, problem.costs_j, countdown) == (0.0, None)


@pytest.mark.parametrize(("network", "limit_s"), [
    (make_network([("gw", f"n{mote}") for mote in range(9)]), None),
    (lossy_events(24, 9, seed=1), 1e-9),
], ids=["at its bound", "out of time"])  # fmt: skip
def test_numba_is_not_loaded_for_a_search_that_cannot_start(network, limit_s, monkeypatch):
    monkeypatch.setitem(sys.modules, "wakeplan.planning.rounds.reshaping", None)
    assert plan(network, strategy="rounds", time_limit_s=limit_s).achieved > 0


def test_no_effort_is_refused():
    with pytest.raises(InputError, match="effort"):
        plan(small_grid(0), strategy="rounds", settings={"effort": "0"})


def test_the_warm_up_compiles_what_a_search_runs():
    reshaping.warm_up()
    problem = rounds_problem(lossy_events(24, 9, seed=1))
    cheapest_by_reshaping(problem, problem.within(problem.costs_j, problem.energy_j))
    assert len(reshaping._anneal.signatures) == 1
