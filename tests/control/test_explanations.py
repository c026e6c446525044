"""What the controller says of one node: its budget, its causes, and its marker on the map."""

import json
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from tests.control.harness import DIAMOND, Harness
from tests.support import lossy_field, make_network
from wakeplan.bus.messages import JOIN_INTERVAL_S, LinksReport
from wakeplan.control import causes as why
from wakeplan.control.budget import route_budgets
from wakeplan.control.events import NodeCommand, Pause, Reconfigure, Replan
from wakeplan.model.layouts import random_field
from wakeplan.planning.planner import plan
from wakeplan.service.live_map import node_page

CHAIN = [("gw", "a"), ("a", "b"), ("b", "c"), ("c", "d")]


def explain(mesh, node):
    dossier = mesh.controller.dossier(mesh.now_s, node)
    budgets = route_budgets(node, dossier.in_force) if dossier.in_force else []
    return budgets, why.causes(dossier, budgets)


def causes(mesh, node):
    return explain(mesh, node)[1]


def marker(mesh, node):
    return mesh.controller.markers(mesh.now_s)[node]


def command(mesh, action, node, parent=None):
    mesh.tell(NodeCommand(action, node, parent))
    mesh.settle()


@pytest.mark.parametrize("deadline_s", [0.25, 5.0])
@pytest.mark.parametrize("seed", range(3))
def test_a_budget_agrees_with_packets_drawn_at_random(seed, deadline_s):
    mesh = Harness(lossy_field(60, seed=seed), deadline_s=deadline_s).start()
    draw, tries = np.random.default_rng(seed), mesh.network.radio.tries
    statuses = {node.id: node for node in mesh.controller.snapshot(mesh.now_s).nodes}
    for node in Random(seed).sample(sorted(statuses.keys() - {"0"}), 12):
        (budget,), found = explain(mesh, node)
        assert [hop.receiver for hop in budget.hops] == [*mesh.plan.phases[0].trees[0].route(node)]
        delays_s = sum(
            np.ceil(draw.geometric(hop.success, 40_000) / tries) * (hop.interval_s + 0.02)
            for hop in budget.hops
        )
        assert budget.waits_s == pytest.approx(delays_s.min())
        assert budget.on_time_chance == pytest.approx((delays_s <= deadline_s).mean(), abs=0.01)
        assert (delays_s <= budget.delay_s + 1e-9).mean() > 0.988
        assert (delays_s < min(budget.delay_s - 1e-9, 20 * deadline_s)).mean() < 0.992
        assert budget.on_time_chance == pytest.approx(statuses[node].on_time_chance)
        assert budget.served == (statuses[node].state == "served") == (not found)


@pytest.mark.parametrize("strategy", ["balance", "pedap", "flow", "cds"])
def test_every_node_of_every_kind_of_plan_can_be_explained(strategy):
    network = random_field(14, 45, seed=2, profile="mica" if strategy == "flow" else "telosb")
    mesh = Harness(network, strategy=strategy).start()
    budgeted = 0
    for status in mesh.controller.snapshot(mesh.now_s).nodes:
        page = json.loads(node_page(mesh.controller.dossier(mesh.now_s, status.id)).body)
        for budget in page["budgets"]:
            budgeted += 1
            assert sum(hop["wait_s"] for hop in budget["hops"]) == pytest.approx(budget["delay_s"])
            assert budget["served"] == (status.state == "served")
    assert budgeted >= 13


def test_a_node_has_a_budget_for_each_gateway():
    network = make_network([("g1", "a"), ("a", "b"), ("b", "g2")], gateways=("g1", "g2"))
    page = json.loads(node_page(Harness(network).start().controller.dossier(3.0, "b")).body)
    assert [(b["gateway"], len(b["hops"])) for b in page["budgets"]] == [("g2", 1), ("g1", 2)]


def test_too_many_hops():
    mesh = Harness(make_network(CHAIN), deadline_s=0.2).start()
    assert causes(mesh, "c") == causes(mesh, "gw") == []
    least_s = pytest.approx(3 / 16 + 4 * 0.02)
    assert causes(mesh, "d") == [why.TooFar("gw", 4, least_s), why.NeedsLonger(least_s)]


def test_a_lossy_link_is_named():
    mesh = Harness(make_network([("gw", "a"), ("a", "b", 0.5), ("b", "c", 0.9)]), deadline_s=0.3)
    lossy, needs = causes(mesh.start(), "c")
    assert lossy == why.Lossy("b", "a", 0.25, pytest.approx(0.75**4))
    for factor, state in ((1.001, "served"), (0.999, "late")):
        other = Harness(mesh.network, deadline_s=factor * needs.deadline_s).start()
        assert other.states()["c"] == state


def test_a_cap_and_a_nodes_own_deadline_are_named():
    nodes = {"a": {"max_wake_power_w": 0.564e-3 / 2}, "b": {"deadline_s": 1.0}}
    mesh = Harness(make_network(CHAIN, nodes=nodes)).start()
    assert causes(mesh, "b") == [
        why.TooFar("gw", 2, pytest.approx(2.04)),
        why.Capped("a", 2.0),
        why.OwnDeadline(1.0),
        why.NeedsLonger(pytest.approx(2.04)),
    ]


def test_a_pin_that_makes_a_node_late_is_named():
    mesh = Harness(make_network([*CHAIN, ("a", "d")]), deadline_s=0.2).start()
    command(mesh, "pin", "c", "b")
    command(mesh, "pin", "d", "c")
    assert causes(mesh, "d")[1:-1] == [why.Pinned("d", "c"), why.Pinned("c", "b")]


def test_intervals_that_are_longer_than_they_need_be_are_named():
    def sleepy(job):
        found = plan(job.network, job.options)
        phase = replace(found.phases[0], intervals={"gw": 0.0, "a": 8.0})
        return replace(found, phases=(phase,), unserved={"b": "late"})

    mesh = Harness(make_network(CHAIN[:2]), planner=sleepy).start()
    assert causes(mesh, "b") == [why.SlowRelays("gw", "bfs")]


def test_the_ways_of_being_unreachable():
    links = [*CHAIN, ("gw", "faint", 0.2)]
    mesh = Harness(make_network(links, nodes={"deaf": {}})).start()
    command(mesh, "forbid", "b")
    assert causes(mesh, "faint") == [why.NoLink("gw", pytest.approx(0.04), 0.1)]
    assert causes(mesh, "c") == [why.NoRelay(("b",))]
    assert causes(mesh, "d") == [why.Island(("c",))]
    assert causes(mesh, "deaf") == [why.Deaf()]


def test_silence_is_laid_at_the_dead_relay():
    mesh = Harness(make_network(CHAIN)).start()
    mesh.run(5, silent={"b", "c", "d"})
    assert causes(mesh, "b") == [why.Dead()]
    assert causes(mesh, "c") == causes(mesh, "d") == [why.CutOff("b")]


def test_a_paused_plan_through_a_dead_relay_is_not_called_sound():
    mesh = Harness(make_network(DIAMOND)).start()
    mesh.tell(Pause(True))
    mesh.run(5, silent={"a"})
    assert causes(mesh, "d") == [why.DeadRelay("a")]


def test_another_parent_is_named_and_a_loop_of_parents_ends():
    mesh = Harness(make_network(DIAMOND)).start()
    mesh.tell(LinksReport(**{**mesh.head("c"), "parent": "d"}, heard=(), partial=True))
    assert causes(mesh, "c") == [why.OtherParent("d", is_backup=False)]
    assert mesh.controller.dossier(mesh.now_s, "c").way == ("d",)


def test_a_node_is_new_before_the_first_plan_and_a_stranger_has_no_dossier():
    mesh = Harness(make_network(CHAIN))
    mesh.report()
    assert causes(mesh, "a") == [why.New()]
    assert mesh.controller.dossier(0.0, "stranger") is None


def test_markers_follow_a_rollout():
    mesh = Harness(make_network(DIAMOND, nodes={"a": {"x": 1.0, "y": 2.0}})).start()
    mesh.energy("a", level=0.5)
    assert (marker(mesh, "a").position, marker(mesh, "a").level) == ((1, 2), 0.5)
    assert (marker(mesh, "b").position, marker(mesh, "b").level) == (None, None)
    assert marker(mesh, "b").success == pytest.approx(0.81)
    mesh.tell(NodeCommand("forbid", "a"))
    mesh.settle(deaf={"b"})
    assert (marker(mesh, "b").waiting, marker(mesh, "c").waiting) == ("sent", "held")
    assert (mesh.parent("c"), marker(mesh, "c").planned_parent) == ("a", "b")
    mesh.tell(Replan("test"))
    mesh.run(1)
    assert not any(each.waiting for each in mesh.controller.markers(mesh.now_s).values())


def test_a_mesh_is_called_silent_only_while_no_node_is_heard():
    mesh = Harness(make_network(CHAIN))
    assert not mesh.controller.snapshot(0.0).mesh_silent
    mesh.start().wait(7200)
    assert mesh.controller.snapshot(mesh.now_s).mesh_silent
    mesh.report(["d"])
    assert not mesh.controller.snapshot(mesh.now_s).mesh_silent


def doubts(mesh):
    found = mesh.controller.markers(mesh.now_s).items()
    return {n: each.doubt for n, each in found if each.doubt and mesh.states()[n] == "served"}


@pytest.mark.parametrize(("dead", "behind"), [("a", "cd"), ("gw", "abcd")])
def test_a_way_through_a_dead_node_is_doubted(dead, behind):
    mesh = Harness(make_network(DIAMOND)).start()
    mesh.tell(Pause(True))
    mesh.run(5, silent={dead})
    assert doubts(mesh) == dict.fromkeys(behind, "dead_end")
    assert marker(mesh, "gw").is_gateway


def test_a_loop_of_parents_is_doubted_with_all_that_lead_into_it():
    mesh = Harness(make_network(CHAIN)).start()
    mesh.tell(LinksReport(**{**mesh.head("b"), "parent": "c"}, heard=(), partial=True))
    assert doubts(mesh) == dict.fromkeys("bcd", "loop")


def test_a_shorter_deadline_is_doubted_until_the_relays_have_taken_it_up():
    mesh = Harness(make_network(DIAMOND)).start()
    options = replace(mesh.settings.options, deadline_s=1.0)
    mesh.tell(Reconfigure(replace(mesh.settings, options=options)))
    mesh.wait(100)
    assert doubts(mesh) == dict.fromkeys("cd", "slow")
    mesh.settle()
    assert doubts(mesh) == {}


def test_a_rollout_that_keeps_the_deadline_raises_no_doubt():
    mesh = Harness(lossy_field(60)).start()
    relay = next(node for node in mesh.plan.phases[0].intervals if node != "0")
    mesh.tell(NodeCommand("drain", relay))
    mesh.wait(100)
    assert mesh.in_flight
    while mesh.in_flight:
        if mesh.apply(schedule := mesh.in_flight.pop(0)):
            mesh.confirm(schedule.node)
        mesh.wait(0.1)
        assert doubts(mesh) == {}


def test_a_mote_with_no_route_is_not_forecast_to_sleep():
    mesh = Harness(make_network([("gw", "a"), ("gw", "faint", 0.2)])).start()
    lifetimes_s = {n.id: n.lifetime_s for n in mesh.controller.snapshot(mesh.now_s).nodes}
    mote = mesh.network.nodes["faint"]
    listening_w = mote.base_power_w + mote.wake_cost_j / JOIN_INTERVAL_S
    assert lifetimes_s["faint"] == pytest.approx(mote.energy_j / listening_w)
    assert lifetimes_s["faint"] < lifetimes_s["a"] / 10
