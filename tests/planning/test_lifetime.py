from dataclasses import replace
from itertools import count, pairwise
from statistics import fmean

import pytest

from tests.planning.lifetime_oracle import KINDS, best_lifetime_s, small_field
from tests.support import lossy_field, make_network
from wakeplan.errors import InputError
from wakeplan.model.layouts import random_field
from wakeplan.model.power import mean_powers_w, node_lifetimes_s
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan.planning.search import effort, rotation, threads

BASELINE = PlanOptions(strategy="bfs", intervals="uniform")


def fan(energies_j):
    """Relays side by side, any one of which can serve the leaf."""
    links = [link for relay in energies_j for link in (("gw", relay), (relay, "z"))]
    nodes = {relay: {"energy_j": energy_j} for relay, energy_j in energies_j.items()}
    return make_network(links, profile="ideal", nodes=nodes)


@pytest.fixture(scope="module")
def field():
    network = lossy_field(60, seed=1)
    return network, plan(network)


def test_relays_take_turns_by_their_batteries():
    found = plan(fan({"a": 100, "b": 200, "c": 300}))
    # One relay is awake at a time, and spends 1 J in each deadline of 5 s.
    assert found.lifetime_s == pytest.approx(600 * 5, rel=1e-3)
    shares = {phase.trees[0].parents["z"]: phase.share for phase in found.phases}
    assert shares == pytest.approx({"a": 1 / 6, "b": 2 / 6, "c": 3 / 6}, rel=1e-3)


def test_an_empty_battery_is_left_asleep():
    assert plan(fan({"a": 0, "b": 200, "c": 300})).lifetime_s == pytest.approx(500 * 5, rel=1e-3)


def test_it_outlives_the_baseline_on_lossy_links_in_few_phases(field):
    network, found = field
    assert found.lifetime_s > 2.5 * plan(network, BASELINE).lifetime_s
    assert len(found.phases) <= 16
    assert min(phase.share for phase in found.phases) >= 0.002


def test_neighbouring_phases_are_more_alike_than_others(field):
    hops = [set(phase.trees[0].parents.items()) for phase in field[1].phases]
    neighbours = [len(a & b) for a, b in pairwise(hops)]
    others = [len(a & b) for index, a in enumerate(hops) for b in hops[index + 2 :]]
    assert sum(neighbours) / len(neighbours) > sum(others) / len(others)


@pytest.mark.parametrize("energy_j", [0, 5, 500])
def test_a_flat_battery_does_not_spoil_the_others(energy_j):
    network = random_field(30, 35, seed=4)
    flat = network.with_nodes([replace(network.nodes["7"], energy_j=energy_j)])
    leaf = network.with_nodes([replace(network.nodes["7"], can_relay=False)])
    found = plan(flat)
    lifetimes_s = node_lifetimes_s(flat, mean_powers_w(flat, found.phases))
    assert lifetimes_s.pop("7") >= plan(flat, BASELINE).lifetime_s
    assert min(lifetimes_s.values()) > 0.85 * plan(leaf).lifetime_s


def test_replanning_after_a_death_starts_from_the_phase_in_force(field):
    network, before = field
    dead = next(node for node in before.phases[0].intervals if node != "0")
    after = plan(network.without([dead]), previous=before)
    assert not after.unserved
    in_force = before.phases[0].trees[0].parents.items()
    kept = [len(in_force & phase.trees[0].parents.items()) for phase in after.phases]
    assert kept[0] == max(kept)


def test_uniform_intervals_are_honoured():
    network = random_field(30, 35, seed=1)
    found = plan(network, PlanOptions(intervals="uniform"))
    assert all(len(set(phase.intervals.values()) - {0}) == 1 for phase in found.phases)
    assert found.lifetime_s > plan(network, BASELINE).lifetime_s


def test_traffic_is_spread_where_waking_is_free():
    network = random_field(30, 35, profile="mica", seed=1)
    assert plan(network).lifetime_s > 1.2 * plan(network, BASELINE).lifetime_s


def test_max_phases():
    network = fan({"a": 100, "b": 200, "c": 300})
    found = plan(network, PlanOptions(settings={"max_phases": 1}))
    assert [phase.trees[0].parents["z"] for phase in found.phases] == ["c"]
    with pytest.raises(InputError, match="max_phases"):
        plan(network, PlanOptions(settings={"max_phases": 0}))


@pytest.mark.parametrize(("profile", "lossy"), KINDS)
def test_it_is_within_a_percent_of_exhaustive_search(profile, lossy):
    network = small_field(6, profile, lossy, seed=1, most_trees=40)
    found, best_s = plan(network), best_lifetime_s(network, PlanOptions())
    assert found.lifetime_s >= 0.99 * best_s
    assert found.bound >= best_s * (1 - 1e-6)


def test_a_tree_that_the_estimate_misjudges_is_still_found():
    network = small_field(7, "telosb", True, seed=0, most_trees=200)
    # From best_lifetime_s, which takes too long to run here.
    assert plan(network).lifetime_s >= 0.99 * 22_902_932


def test_the_plan_carries_its_objective_and_a_bound(field):
    found = field[1]
    assert found.objective == "lifetime_s"
    assert found.achieved == found.lifetime_s <= found.bound


def test_a_death_is_mended_without_a_search_and_moves_few_nodes(monkeypatch):
    def parents_kept(phase, before):
        hops = phase.trees[0].parents.items()
        return max(len(hops & old.trees[0].parents.items()) for old in before.phases)

    networks = [random_field(80, 30, seed=seed) for seed in range(3)]
    plans = [plan(network) for network in networks]
    monkeypatch.delattr(rotation, "generate_columns")
    fewest_kept = []
    for network, before in zip(networks, plans, strict=True):
        dead = next(node for node in before.phases[0].intervals if node != "0")
        after = plan(network.without([dead]), previous=before)
        assert after.lifetime_s > 0.8 * before.lifetime_s
        fewest_kept.append(min(parents_kept(phase, before) for phase in after.phases))
    # One search's course turns on the processor's rounding, so judge several. A fresh plan's
    # most changed phase keeps about 15 parents.
    assert fmean(fewest_kept) > 40


def test_a_plan_that_still_fits_keeps_its_running_phase_and_its_life():
    network = random_field(80, 30, seed=2)
    before = plan(network)
    after = plan(network, previous=before, seed=1)
    assert after.phases[0].trees == before.phases[0].trees
    assert after.lifetime_s > 0.99 * before.lifetime_s


def test_more_time_buys_more_phases_and_a_longer_life(monkeypatch):
    network = random_field(90, 30, seed=1)
    fixed, readings = plan(network), count()
    monkeypatch.setattr(effort, "monotonic", lambda: float(next(readings)))
    monkeypatch.setattr(rotation, "cores", lambda: 2)
    timed = plan(network, time_limit_s=500)
    assert len(timed.phases) > len(fixed.phases)
    assert timed.lifetime_s > fixed.lifetime_s


def test_the_plan_does_not_depend_on_the_number_of_cores(monkeypatch):
    network, plans = random_field(40, 35, seed=1), []
    for cores in (1, 4):
        for module in (rotation, threads):
            monkeypatch.setattr(module, "cores", lambda cores=cores: cores)
        plans.append(plan(network))
    assert plans[0] == plans[1]
