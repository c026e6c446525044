"""Nodes that take no schedules, and what the status says while nothing is sent."""

from tests.control.harness import DIAMOND, Harness
from tests.support import make_network
from wakeplan.bus.messages import EnergyReport, Heard, LinksReport
from wakeplan.control.events import NodeCommand, Pause


def diamond(**changes):
    mesh = Harness(make_network(DIAMOND), deadline_s=10)
    mesh.restart(**changes)
    return mesh


def table(mesh, node, *others, **keys):
    heard = tuple(Heard(node=other, prr=0.9) for other in others)
    mesh.tell(LinksReport(node=node, heard=heard, **keys))


def snapshot(mesh):
    return mesh.controller.snapshot(mesh.now_s)


def test_a_quiet_root_lives_while_reports_come_through_it():
    mesh = diamond(site=None)
    table(mesh, "gw", gateway=True)
    for _ in range(8):
        table(mesh, "a", "gw", parent="gw")
        mesh.wait(3600)
    assert mesh.states() == {"gw": "gateway", "a": "served"}


def test_a_forgotten_mote_may_come_back_as_one_that_only_reports():
    mesh = diamond().start()
    mesh.tell(NodeCommand("forget", "c"))
    for _ in range(3):
        mesh.report(["gw", "a", "b", "d"])
        table(mesh, "c", "a", "b", "d")
        mesh.settle(deaf=["c"])
        mesh.wait(3600)
    assert (snapshot(mesh).rollout_stage, mesh.states()["c"]) == ("idle", "served")


def test_an_observer_shows_no_rollout():
    mesh = diamond(observe_only=True).start()
    assert snapshot(mesh).plan is not None
    assert (snapshot(mesh).rollout_stage, snapshot(mesh).rollout_pending) == ("idle", 0)


def test_a_restart_is_not_a_time_at_which_nodes_were_heard():
    mesh = diamond().start()
    mesh.restart()
    mesh.report(["a"])
    heard_s = {node.id: node.last_heard_s for node in snapshot(mesh).nodes}
    assert (heard_s["a"], heard_s["b"]) == (mesh.now_s, None)


def test_an_override_can_be_undone_when_a_crash_has_lost_its_node():
    mesh = diamond().start()
    mesh.tell(Pause(True))
    table(mesh, "z", "gw")
    mesh.tell(NodeCommand("forbid", "z"))
    mesh.restart()
    mesh.tell(NodeCommand("unforbid", "z"))
    table(mesh, "z", "gw")
    assert not any(node.forbidden for node in snapshot(mesh).nodes)


def test_only_silence_says_that_a_node_is_dead_whatever_its_battery_says():
    mesh = diamond(site=None, gateways=("gw",))
    for hour in range(24):
        for node, level in {"flat": 0.0, "full": 0.9}.items():
            if node == "flat" or hour < 3:
                table(mesh, node, "gw")
                mesh.tell(EnergyReport(node=node, level=level))
        mesh.wait(3600)
    assert mesh.states() == {"gw": "gateway", "flat": "served", "full": "dead"}


def test_advice_is_not_taken_for_a_reported_parent():
    mesh = diamond(site=None, gateways=("gw",))
    table(mesh, "a", "gw")
    table(mesh, "b", "gw", parent="gw")
    mesh.wait(5)
    parents = [(node.parent, node.reported_parent) for node in snapshot(mesh).nodes[:2]]
    assert parents == [("gw", None), ("gw", "gw")]
