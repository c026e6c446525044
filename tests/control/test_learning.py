"""A state that is lost or old must not make the daemon trust, or use again, a mote's version."""

import pytest

from tests.control.harness import DIAMOND, Harness
from tests.support import make_network
from wakeplan.bus.messages import EnergyReport, Schedule


@pytest.fixture
def mesh():
    return Harness(make_network(DIAMOND)).start()


def mode(mesh):
    return mesh.controller.snapshot(mesh.now_s).mode


def restore_older_back_up(mesh):
    """Leaves each node with a newer schedule than the state knows of."""
    back_up = dict(mesh.store)
    mesh.restart(keep_state=False)
    mesh.report()
    mesh.settle()
    mesh.store = back_up
    mesh.restart()


def test_a_restart_while_it_learns_goes_on_learning(mesh):
    restore_older_back_up(mesh)
    before, sent = dict(mesh.running), mesh.count(Schedule)
    mesh.report(["gw", "a"])
    mesh.settle()
    for save in mesh.controller.close(mesh.now_s):
        mesh.store |= save.records
    mesh.restart()
    mesh.settle()
    assert (mode(mesh), mesh.count(Schedule)) == ("learning", sent)
    mesh.report()
    mesh.settle()
    assert mode(mesh) == "steering"
    assert all(mesh.running[node].version > before[node].version for node in before)


def test_a_node_that_was_unheard_while_it_learnt_does_not_confirm_by_an_old_number(mesh):
    restore_older_back_up(mesh)
    before = mesh.running["d"]
    mesh.report(["gw", "a", "b", "c"])
    mesh.wait(mesh.settings.silence_s / 3)
    mesh.settle()
    (dropped,) = (s for s in mesh.controller.schedules() if s.node == "d")
    assert (dropped.version, mesh.running["d"]) == (before.version, before)
    mesh.report()
    mesh.settle()
    assert mesh.running["d"].version > before.version


def test_a_report_with_no_version_does_not_hide_an_older_back_up(mesh):
    restore_older_back_up(mesh)
    for node in mesh.network.nodes:
        mesh.tell(EnergyReport(node=node, level=1.0))
    mesh.report(["a"])
    assert mode(mesh) == "learning"


def test_a_sink_that_rebooted_as_the_state_was_lost_does_not_hide_the_loss(mesh):
    del mesh.running["gw"]
    mesh.restart(keep_state=False)
    mesh.report(["gw"])
    mesh.settle()
    assert "gw" in mesh.running
    mesh.report(["a"])
    mesh.settle()
    assert mode(mesh) == "learning"
    assert mesh.running["a"].interval_s is not None  # c and d, as yet unheard, count on it
    mesh.report()
    mesh.settle()
    assert mode(mesh) == "steering"


def test_a_mote_that_joins_later_with_a_schedule_from_elsewhere_stops_nothing(mesh):
    mesh.run(2)
    mesh.tell(EnergyReport(node="used", version=9, level=1.0))
    assert mode(mesh) == "steering"
