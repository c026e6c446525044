"""Pins, bans, drains, pauses, and what the controller does of its own accord to stay calm."""

from dataclasses import replace

import pytest

from tests.control.harness import DIAMOND, Harness, faded
from tests.support import make_network
from wakeplan.bus.messages import Heard, LinksReport, Schedule
from wakeplan.control.events import (
    AnnouncePlan,
    NodeCommand,
    Pause,
    Reconfigure,
    Replan,
    RequestPlan,
    Save,
    Tick,
)
from wakeplan.errors import InputError


@pytest.fixture
def mesh():
    return Harness(make_network(DIAMOND), deadline_s=10).start()


def command(mesh, *words):
    mesh.tell(NodeCommand(*words))
    mesh.settle()


def mode(mesh):
    return mesh.controller.snapshot(mesh.now_s).mode


@pytest.mark.parametrize(
    ("words", "undoing"),
    [
        (("pin", "c", "b"), ("unpin", "c")),
        (("forbid", "a"), ("unforbid", "a")),
        (("drain", "a"), ("undrain", "a")),
    ],
)
def test_a_command_holds_across_a_restart_until_it_is_undone(mesh, words, undoing):
    command(mesh, *words)
    assert (mesh.parent("c"), mesh.running["a"].interval_s) == ("b", None)
    mesh.restart()
    mesh.tell(Replan("test"))
    mesh.settle()
    assert mesh.parent("c") == "b"
    command(mesh, *undoing)
    assert mesh.parent("c") == "a"


def test_a_drain_gives_way_where_a_ban_does_not(mesh):
    command(mesh, "drain", "c")
    assert mesh.plan.unserved == {}
    command(mesh, "forbid", "c")
    assert mesh.plan.unserved == {"d": "unreachable"}


def test_a_pin_to_a_dead_parent_strands_no_one(mesh):
    command(mesh, "pin", "c", "b")
    mesh.run(4, silent={"b"})
    assert mesh.parent("c") == "a"


def test_a_forgotten_node_is_sent_nothing_and_may_come_back(mesh):
    before = mesh.running["d"].version
    command(mesh, "forget", "d")
    assert "d" not in mesh.states()
    assert "d" not in [schedule.node for schedule in mesh.controller.schedules()]
    mesh.run(1)
    assert mesh.states()["d"] == "served"
    assert mesh.running["d"].version > before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("drain", "z"), "no node 'z'"),
        (("forbid", "gw"), "it is a gateway"),
        (("pin", "d", "gw"), "no such link. Its best neighbours: 'c'"),
        (("pin", "c", "d"), "loop"),
    ],
)
def test_a_senseless_command_is_refused(mesh, words, cause):
    command(mesh, "pin", "d", "c")
    before = dict(mesh.store)
    with pytest.raises(InputError, match=cause):
        mesh.tell(NodeCommand(*words))
    assert mesh.store == before


def test_nothing_is_sent_during_a_pause_even_across_a_restart(mesh):
    mesh.tell(Pause(True))
    sent = mesh.count(Schedule)
    mesh.restart()
    mesh.run(5, silent={"a"})
    assert (mesh.count(Schedule), mode(mesh), mesh.states()["a"]) == (sent, "paused", "dead")
    mesh.tell(Pause(False))
    mesh.settle()
    assert mesh.parent("c") == "b"


def test_an_observer_plans_and_sends_nothing_until_it_is_reconfigured():
    mesh = Harness(make_network(DIAMOND))
    mesh.restart(observe_only=True)
    mesh.run(3)
    assert (mesh.count(AnnouncePlan), mesh.count(Schedule)) == (1, 0)
    assert mesh.controller.schedules() == []
    mesh.tell(Reconfigure(replace(mesh.settings, observe_only=False)))
    mesh.settle()
    assert mesh.parent("d") == "c"


def test_a_link_margin_shortens_intervals():
    mesh = Harness(make_network(DIAMOND)).start()
    before_s = mesh.running["c"].interval_s
    mesh.tell(Reconfigure(replace(mesh.settings, link_margin=0.4)))
    mesh.settle()
    assert mesh.running["c"].interval_s < 0.8 * before_s


def test_with_its_state_lost_it_hears_everyone_before_it_sends(mesh):
    before = dict(mesh.running)
    mesh.restart(keep_state=False)
    mesh.report(["gw", "a", "b", "c"])
    mesh.settle()
    assert (mesh.running, mode(mesh)) == (before, "learning")
    mesh.report(["d"])
    mesh.settle()
    assert all(mesh.running[node].version > before[node].version for node in before)
    assert mesh.running["c"].interval_s == before["c"].interval_s


def test_from_an_older_back_up_it_trusts_no_number_that_it_has_given_out_since(mesh):
    back_up = dict(mesh.store)
    for event in (NodeCommand("forbid", "a"), NodeCommand("unforbid", "a"), Replan("test")):
        mesh.tell(event)
        mesh.settle()
    mesh.store = back_up
    mesh.restart()
    # These schedules reuse numbers, so the nodes drop them.
    mesh.tell(Reconfigure(replace(mesh.settings, link_margin=0.4)))
    before = dict(mesh.running)
    mesh.settle()
    mesh.report(["gw", "a", "b", "c"])
    mesh.settle()
    assert mode(mesh) == "learning"
    mesh.report(["d"])
    mesh.settle()
    assert mode(mesh) == "steering"
    assert mesh.running["c"].interval_s < 0.8 * before["c"].interval_s
    for schedule in mesh.controller.schedules():
        running = mesh.running[schedule.node]
        assert schedule.version == running.version > before[schedule.node].version
        assert (schedule.interval_s, schedule.routes) == (running.interval_s, running.routes)


def test_a_nearly_flat_relay_is_relieved_only_if_the_mesh_can_do_without_it(mesh):
    for _ in range(3):
        for node, energy_j in (("a", 300.0), ("b", 20_000.0), ("c", 300.0), ("d", 20_000.0)):
            mesh.energy(node, energy_j=energy_j)
    mesh.settle()
    assert (mesh.parent("c"), mesh.parent("d"), mesh.running["a"].interval_s) == ("b", "c", None)


def test_a_link_that_flaps_every_second_causes_no_storm(mesh):
    sound = mesh.network
    for second in range(3000):
        mesh.network = faded(sound, "a", "c", 0.3) if second // 3 % 2 else sound
        mesh.report()
        mesh.settle()
    assert mesh.count(AnnouncePlan) <= 4
    assert mesh.count(RequestPlan) <= 6


def test_a_relay_that_keeps_dying_is_not_trusted_again_at_once(mesh):
    for _ in range(2):
        mesh.run(4, silent={"a"})
        mesh.run(1)
    assert (mesh.states()["a"], mesh.parent("c")) == ("served", "b")


def test_ordinary_reports_cost_few_writes_and_the_store_stays_bounded(mesh):
    saves = mesh.count(Save)
    mesh.run(48)
    assert mesh.count(Save) - saves <= 8
    for turn in range(60):
        mesh.tell(NodeCommand("undrain" if turn % 2 else "drain", "a"))
        mesh.settle(deaf={"b"})
    assert len(mesh.store["account/b"]) < 3000


def test_a_node_that_stays_dead_is_forgotten_in_the_end():
    mesh = Harness(make_network(DIAMOND), silence_s=30 * 86_400, period_s=1e9).start()
    for _ in range(25):
        mesh.wait(10 * 86_400)
        mesh.report(["gw", "a", "b", "c"])
        mesh.settle(deaf={"d"})
    assert "d" not in mesh.states()
    assert "account/d" not in mesh.store


def test_forgetting_a_node_reuses_no_version_that_is_on_its_way(mesh):
    mesh.tell(NodeCommand("pin", "c", "b"))
    mesh.settle(deaf={"c"})
    on_its_way = max(s.version for s in mesh.actions if isinstance(s, Schedule) and s.node == "c")
    command(mesh, "forget", "c")
    mesh.run(1)
    assert mesh.running["c"].version > on_its_way


def test_a_sleeping_mote_that_is_made_a_gateway_gets_no_child_until_it_listens(mesh):
    mesh.tell(Reconfigure(replace(mesh.settings, gateways=("gw", "d"))))
    mesh.settle(deaf={"d"})
    assert "d" not in [route.parent for route in mesh.running["c"].routes]
    mesh.run(1)
    assert "d" in [route.parent for route in mesh.running["c"].routes]


def test_a_stray_that_is_made_a_gateway_holds_no_one_awake(mesh):
    mesh.restart(keep_state=False, gateways=("gw", "d"))
    mesh.run(3)
    assert mesh.controller.snapshot(mesh.now_s).rollout_stage == "idle"


def test_learning_that_ends_with_no_plan_leaves_no_tick_due(mesh):
    mesh.restart(keep_state=False, site=None)
    mesh.report()
    for _ in range(5):
        mesh.now_s = max(mesh.now_s, mesh.controller.next_tick_s)
        mesh.tell(Tick())
    assert mesh.controller.next_tick_s > mesh.now_s


@pytest.mark.parametrize(("boot", "count_j"), [(1, 0.0), (1, 20_000.0), (0, 20_000.0)])
@pytest.mark.parametrize("reports_first", [0, 1, 5])
def test_a_new_battery_is_full_whatever_its_counter_does(mesh, boot, count_j, reports_first):
    def count(from_j, hours):
        for hour in hours:
            mesh.run(1)
            mesh.energy("a", consumed_j=from_j + hour)

    def energy_j():
        return mesh.controller.snapshot(mesh.now_s).nodes[0].energy_j

    count(19_990, range(10))
    assert energy_j() == pytest.approx(3760, abs=2)
    mesh.boot["a"] += boot
    count(count_j, range(reports_first))
    command(mesh, "new-battery", "a")
    mesh.restart()
    count(count_j, range(reports_first, 10))
    assert energy_j() == pytest.approx(23_760 - (10 - reports_first), abs=2)


def test_a_new_battery_keeps_the_overrides_and_needs_a_battery(mesh):
    mesh.energy("a", level=0.02)
    command(mesh, "drain", "a")
    command(mesh, "new-battery", "a")
    mesh.energy("a", level=0.9)
    node = mesh.controller.snapshot(mesh.now_s).nodes[0]
    assert (node.drained, node.energy_j) == (True, pytest.approx(0.9 * 23_760))
    for name, cause in (("gw", "is on mains"), ("nobody", "has reported")):
        with pytest.raises(InputError, match=cause):
            command(mesh, "new-battery", name)


def test_a_gateway_that_is_swapped_with_a_mote_becomes_a_mote():
    mesh = Harness(make_network([("x", "y")]))
    mesh.restart(site=None)

    def say(node, other, **facts):
        mesh.tell(LinksReport(node=node, heard=(Heard(node=other, prr=1.0),), **facts))
        mesh.wait(60)

    say("x", "y", gateway=True)
    say("y", "x", parent="x")
    say("x", "y")
    assert mesh.states() == {"x": "gateway", "y": "served"}
    say("y", "x", gateway=True)
    say("x", "y", parent="y")
    assert mesh.states() == {"x": "served", "y": "gateway"}
    assert mesh.plan.phases[0].trees[0].parents == {"x": "y"}
