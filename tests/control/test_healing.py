"""Deaths, joins, fades and restarts, as the controller sees them."""

from dataclasses import replace

import msgspec
import pytest

from tests.control.harness import DIAMOND, Harness, faded
from tests.support import make_network
from wakeplan.bus.messages import (
    AdapterReport,
    AppliedReport,
    EnergyReport,
    EventReport,
    LinksReport,
    Schedule,
)
from wakeplan.control.controller import Controller
from wakeplan.control.events import AnnouncePlan, ReportRejected, RequestPlan
from wakeplan.errors import InputError


@pytest.fixture
def mesh():
    return Harness(make_network(DIAMOND), deadline_s=10).start()


def test_nodes_behind_a_dead_relay_are_cut_off_and_get_new_routes(mesh):
    assert mesh.parent("c") == "a"
    mesh.run(4, silent={"a", "c", "d"})
    assert mesh.states() == {
        "gw": "gateway",
        "a": "dead",
        "b": "served",
        "c": "cut_off",
        "d": "cut_off",
    }
    newest = [s for s in mesh.actions if isinstance(s, Schedule) and s.node == "c"][-1]
    assert (newest.routes[0].parent, newest.via) == ("b", ("gw", "b"))
    mesh.apply(newest)
    mesh.run(1, silent={"a"})
    assert [mesh.states()[node] for node in "acd"] == ["dead", "served", "served"]


def test_a_cut_off_node_that_ignores_its_new_route_is_dead_in_the_end(mesh):
    mesh.run(9, silent={"a", "c", "d"})
    assert [mesh.states()[node] for node in "acd"] == ["dead", "dead", "cut_off"]
    assert mesh.plan.unserved == {"d": "unreachable"}


def test_a_dead_node_that_reports_again_is_served_again(mesh):
    mesh.run(4, silent={"d"})
    assert mesh.running["c"].interval_s is None
    mesh.run(1)
    assert mesh.states()["d"] == "served"
    assert mesh.running["c"].interval_s is not None


def test_a_silent_adapter_is_not_a_dead_mesh(mesh):
    mesh.wait(5 * 86_400)
    mesh.report(["gw"])
    mesh.run(2)
    assert "dead" not in mesh.states().values()
    assert mesh.count(AnnouncePlan) == 1


def test_a_new_node_gets_a_route(mesh):
    mesh.network = make_network([*DIAMOND, ("d", "e")])
    mesh.run(1)
    assert mesh.parent("e") == "d"


def test_a_periodic_plan_that_gains_nothing_is_not_rolled_out(mesh):
    sent = mesh.count(Schedule)
    mesh.run(72)
    assert mesh.count(RequestPlan) >= 4
    assert (mesh.count(AnnouncePlan), mesh.count(Schedule)) == (1, sent)


def test_a_fade_moves_the_route_but_one_odd_reading_does_not(mesh):
    sound = mesh.network
    mesh.network = faded(sound, "a", "c", 0.4)
    mesh.run(1)
    mesh.network = sound
    mesh.run(3)
    assert mesh.count(AnnouncePlan) == 1
    mesh.network = faded(sound, "a", "c", 0.4)
    mesh.run(3)
    assert mesh.parent("c") == "b"


def test_a_restart_disturbs_nothing(mesh):
    before = dict(mesh.running)
    mesh.restart()
    mesh.run(5)
    assert mesh.running == before


def test_a_restart_with_another_deadline_replans(mesh):
    before = mesh.running["a"]
    mesh.restart(options=replace(mesh.settings.options, deadline_s=5))
    mesh.settle()
    assert mesh.running["a"].interval_s < before.interval_s
    assert mesh.running["a"].version > before.version


def test_state_of_an_unknown_format_is_refused(mesh):
    with pytest.raises(InputError, match="wakeplan-control/9"):
        Controller(mesh.settings, {**mesh.store, "format": b"wakeplan-control/9"})
    with pytest.raises(InputError, match="'account/a' is damaged"):
        Controller(mesh.settings, {**mesh.store, "account/a": b"\xc1"})


def test_progress_that_does_not_fit_the_plan_is_damage(mesh):
    progress = msgspec.msgpack.encode({"phase": 3, "spent_s": [0.0]})
    with pytest.raises(InputError, match="'progress' is damaged"):
        Controller(mesh.settings, {**mesh.store, "progress": progress})


def test_repeats_and_stragglers_are_refused_but_reordering_is_not(mesh):
    def alarm(boot, seq, delay_s=1.0):
        mesh.tell(EventReport(node="d", boot=boot, seq=seq, delay_s=delay_s))

    alarm(0, 50)
    alarm(0, 49, delay_s=10.5)
    with pytest.raises(ReportRejected, match="duplicate"):
        alarm(0, 49)
    alarm(1, 0)
    with pytest.raises(ReportRejected, match="stale"):
        alarm(0, 51)
    counters = mesh.controller.snapshot(mesh.now_s).counters
    assert (counters.alarms_on_time, counters.alarms_late) == (2, 1)


def test_a_straggler_does_not_replace_a_newer_reading(mesh):
    for seq in (100, 101, 102):
        mesh.tell(EnergyReport(node="d", boot=0, seq=seq, energy_j=900.0))
    for seq in (97, 98, 99):
        mesh.tell(EnergyReport(node="d", boot=0, seq=seq, energy_j=5000.0))
    assert mesh.controller.network(mesh.now_s).nodes["d"].energy_j == 900


def test_a_count_with_no_boot_number_may_start_again(mesh):
    mesh.tell(AppliedReport(node="e", seq=1))
    mesh.wait(3600)
    mesh.tell(AppliedReport(node="e", seq=1))
    assert mesh.controller.snapshot(mesh.now_s).nodes[4].last_heard_s == mesh.now_s


def test_a_version_too_high_to_count_on_from_is_refused(mesh):
    with pytest.raises(ReportRejected, match="invalid"):
        mesh.tell(AppliedReport(node="d", version=2**63 - 1))


def test_a_gateway_stays_one_when_a_report_leaves_that_out(mesh):
    mesh.tell(LinksReport(node="g2", heard=(), gateway=True))
    mesh.tell(LinksReport(node="g2", heard=(), partial=True))
    assert mesh.states()["g2"] == "gateway"


def test_nodes_past_the_limit_are_refused(mesh):
    mesh.restart(max_nodes=5)
    with pytest.raises(ReportRejected, match="too_many_nodes"):
        mesh.tell(AppliedReport(node="sixth"))
    assert "sixth" not in mesh.states()


def test_a_whole_branch_that_dies_at_once_does_not_hold_up_the_rollout():
    links = [
        ("gw", "a"),
        ("a", "c"),
        ("c", "d"),
        ("gw", "x", 0.9),
        ("x", "y", 0.9),
        ("y", "d", 0.7),
    ]
    mesh = Harness(make_network(links)).start()
    mesh.run(16, silent={"a", "c", "d"})
    assert mesh.states()["d"] == "dead"
    assert mesh.controller.snapshot(mesh.now_s).rollout_stage == "idle"


def test_a_long_silent_adapter_makes_room_for_a_new_one(mesh):
    for index in range(64):
        mesh.tell(AdapterReport(name=str(index)))
    with pytest.raises(ReportRejected):
        mesh.tell(AdapterReport(name="new"))
    mesh.run(4)
    mesh.tell(AdapterReport(name="new"))
    assert "new" in mesh.controller.snapshot(mesh.now_s).adapters
