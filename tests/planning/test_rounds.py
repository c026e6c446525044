from dataclasses import replace
from math import inf

import networkx as nx
import numpy as np
import pytest

from tests.planning.rounds_oracle import (
    awkward_network,
    costs_of_awake_sets,
    costs_of_forests,
    most_rounds,
    small_grid,
)
from tests.support import lossy_field, make_network
from wakeplan.errors import InputError
from wakeplan.model.verify import verify
from wakeplan.planning.planner import plan
from wakeplan.planning.rounds.pedap import link_energies, spanning_links
from wakeplan.planning.rounds.problem import rounds_problem
from wakeplan.planning.rounds.schedule import Schedule
from wakeplan_nodes.studies.papers.rounds.layouts import event_grid

STRATEGIES = ("lra", "pedap", "pedap-pa")


def diamond(profile="telosb", **changes):
    """A source behind two relays, which last 100 and 50 rounds."""
    nodes = {"s": {"covers": ("fire",)}, "a": {"energy_j": 0.1}, "b": {"energy_j": 0.05}}
    for node, fields in changes.items():
        nodes[node] = nodes.get(node, {}) | fields
    links = [("gw", "a"), ("gw", "b"), ("a", "s"), ("b", "s")]
    return make_network(links, profile=profile, nodes=nodes)


@pytest.mark.parametrize("seed", range(18))
def test_lra_is_within_15_percent_of_the_optimum_on_grids(seed):
    network = small_grid(seed)
    most = most_rounds(network, costs_of_awake_sets(network))
    found = plan(network, strategy="lra")
    assert 0.85 * most <= found.achieved <= most <= found.bound <= 1.15 * most


@pytest.mark.parametrize("seed", [1, 5, 6])
def test_the_two_enumerations_agree(seed):
    network = small_grid(seed)
    by_sets = most_rounds(network, costs_of_awake_sets(network))
    assert by_sets == most_rounds(network, costs_of_forests(network))


@pytest.mark.parametrize("seed", range(30))
def test_plans_and_bound_enclose_the_optimum_on_awkward_networks(seed):
    network = awkward_network(seed)
    most = most_rounds(network, costs_of_forests(network))
    lra, *baselines = (plan(network, strategy=strategy) for strategy in STRATEGIES)
    if most == inf:
        assert (lra.achieved, lra.bound) == (None, None)
    else:
        assert 0.85 * most <= lra.achieved <= most <= lra.bound
        assert all(baseline.achieved <= most for baseline in baselines)


@pytest.mark.parametrize(("strategy", "settings", "rounds"), [
    ("lra", {}, 150),
    ("lra", {"recount": "false"}, 150),
    ("pedap", {}, 100),
    ("pedap", {"rebuild": "true"}, 150),
    ("pedap-pa", {}, 150),
])  # fmt: skip
def test_both_relays_are_used_up_unless_the_tree_is_fixed(strategy, settings, rounds):
    assert plan(diamond(), strategy=strategy, settings=settings).achieved == rounds


def test_a_source_relays_only_where_it_may():
    def rounds(can_relay):
        network = diamond(a={"covers": ("smoke",), "can_relay": can_relay})
        return plan(network, strategy="lra").achieved

    # a sends its own packet in every round, and receives s's once b has ended.
    assert (rounds(False), rounds(True)) == (50, 125)


def test_pedap_takes_a_minimum_spanning_tree():
    network = lossy_field(30, seed=2)
    network = network.with_nodes([replace(network.nodes["0"], mains=False)])
    problem = rounds_problem(network)
    tolls = link_energies(problem, np.ones(30))
    graph = nx.Graph()
    for node, links in network.links.items():
        graph.add_weighted_edges_from((node, to, 0.5e-3 / p + 0.5e-3) for to, p in links.items())
    least_j = nx.minimum_spanning_tree(graph).size("weight")
    assert tolls.link[spanning_links(problem, tolls)].sum() == pytest.approx(least_j)


def test_pedap_pa_spares_the_weak_relay_first():
    first = plan(diamond(b={"energy_j": 0.2}), strategy="pedap-pa").phases[0]
    assert first.trees[0].parents["s"] == "b"


@pytest.mark.parametrize("strategy", ["lra", "pedap-pa"])
def test_work_does_not_grow_with_the_rounds(strategy, monkeypatch):
    runs, run = [], Schedule.run
    monkeypatch.setattr(Schedule, "run", lambda *args: runs.append(args) or run(*args))

    def rounds_and_work(factor):
        grid = event_grid(4, 2, 5, seed=3)
        nodes = [replace(node, energy_j=factor * node.energy_j) for node in grid.nodes.values()]
        runs.clear()
        return plan(grid.with_nodes(nodes), strategy=strategy).achieved, len(runs)

    (few, little_work), (many, work) = rounds_and_work(1e2), rounds_and_work(1e8)
    assert many == pytest.approx(1e6 * few, rel=0.03)
    assert work < 3 * little_work + 100


@pytest.mark.parametrize("strategy", [*STRATEGIES, "rounds"])
class TestEveryStrategy:
    def test_without_events_every_mote_reports(self, strategy):
        network = make_network([("gw", "a"), ("a", "b", 0.8), ("far", "off")])
        found = plan(network, strategy=strategy)
        assert found.phases[0].senders == ("a", "b")
        assert found.achieved == 23_760_000
        assert found.unserved == {"far": "unreachable", "off": "unreachable"}

    def test_a_gateway_alone_has_no_count(self, strategy):
        found = plan(make_network([]), strategy=strategy)
        assert (found.achieved, found.lifetime_s) == (None, inf)

    def test_empty_batteries_still_get_routes(self, strategy):
        found = plan(diamond(a={"energy_j": 0}, b={"energy_j": 0}), strategy=strategy)
        [phase] = found.phases
        assert phase.rounds == 0
        assert phase.trees[0].route("s")[-1] == "gw"

    def test_an_empty_relay_is_avoided(self, strategy):
        assert plan(diamond(a={"energy_j": 0}), strategy=strategy).achieved == 50

    def test_an_event_out_of_reach_is_unserved(self, strategy):
        found = plan(diamond(lost={"covers": ("flood",)}), strategy=strategy)
        assert found.unserved == {"lost": "unreachable"}

    def test_strobing_is_paid_for(self, strategy):
        network = diamond("telosb-lpl", s={"energy_j": 10}, a={"energy_j": 9}, b={"energy_j": 9})
        found = plan(network, strategy=strategy)
        [strobed_s] = {phase.intervals[phase.trees[0].parents["s"]] for phase in found.phases}
        assert found.achieved == 10 // (0.5e-3 + 53e-3 * strobed_s / 2)

    def test_no_time_still_gives_a_valid_plan(self, strategy):
        network = event_grid(5, 2, 5, seed=1)
        found = plan(network, strategy=strategy, time_limit_s=1e-9)
        assert found.achieved > 0
        assert verify(network, found) == []

    def test_plans_repeat_and_report_progress(self, strategy):
        network, shares = lossy_field(12, gateways=2, seed=1), []
        found = plan(network, strategy=strategy, progress=shares.append)
        assert found == plan(network, strategy=strategy)
        assert len(shares) > 1
        assert shares == sorted(shares)


def test_a_bad_setting_is_refused():
    with pytest.raises(InputError, match="steps"):
        plan(diamond(), strategy="lra", settings={"steps": "0"})
