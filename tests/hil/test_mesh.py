"""What a test can do to a mesh, and that the conformance suite finds faults."""

import os
import signal
from contextlib import ExitStack
from threading import Timer

import pytest

from wakeplan.bus.messages import EnergyReport, EventReport, LinksReport
from wakeplan.errors import InputError, WakeplanError
from wakeplan_nodes.hil.bench import Bench
from wakeplan_nodes.hil.conformance import test_mote as conformance
from wakeplan_nodes.hil.daemon import Daemon
from wakeplan_nodes.hil.rig import Rig
from wakeplan_nodes.mote.courier import Courier
from wakeplan_nodes.mote.table import NeighbourTable

LOSSY = [("0", "1", 0.8), ("0", "2", 0.8), ("1", "3", 0.7), ("2", "3", 0.7)]


def test_a_daemon_that_stalls_changes_nothing(tmp_path):
    def traffic(name, stall_s):
        (tmp_path / name).mkdir()
        daemon = Daemon(tmp_path / name)
        with ExitStack() as cleanup:
            cleanup.callback(daemon.stop)
            bench = Bench(Rig("sim", tmp_path), daemon, cleanup)
            mesh, pid = bench(LOSSY), daemon._child.process.pid
            for _ in range(4):
                os.kill(pid, signal.SIGSTOP)
                Timer(stall_s, os.kill, (pid, signal.SIGCONT)).start()
                mesh.run_for(10)
            assert mesh.now_s == daemon.status()["time_s"] == 40
            bench.save_traffic(tmp_path)
        return (tmp_path / "bus.log").read_text()

    prompt = traffic("prompt", 0.0)
    assert "AppliedReport(node='3'" in prompt
    assert traffic("slow", 0.2) == prompt


def test_batteries_links_and_boards_obey(wakeplan_mesh, wakeplan_daemon):
    mesh = wakeplan_mesh([("0", "1"), ("0", "2")], real="1", report_period_s=30)
    mesh.wait_for(lambda: wakeplan_daemon.status()["routed"] == 2, within_s=120)
    wakeplan_daemon.ask("pause")

    mesh.drain("1", left_j=100)
    report = mesh.wait_for(lambda: mesh.reports(EnergyReport, "1", mesh.now_s), within_s=40)[-1]
    assert 99 < report.energy_j <= 100
    mesh.drain("1")
    mesh.reboot("1")
    assert not mesh.is_on("1") and mesh.energy_j("1") == 0
    mesh.wait_for(lambda: wakeplan_daemon.node("1")["state"] == "dead", within_s=200)

    mesh.fade("0", "2", both_ways=False)
    mesh.raise_alarm("2")
    mesh.wait_for(lambda: mesh.reports(EventReport, "2"), within_s=5)
    assert mesh.air[-1].to == "0" and mesh.air[-1].ack is None

    mesh.kill("2")
    killed_s = mesh.now_s
    with pytest.raises(AssertionError, match="within 45 simulated seconds"):
        mesh.wait_for(lambda: mesh.reports(LinksReport, "2", killed_s + 1), within_s=45)
    assert mesh.now_s == killed_s + 45

    for mistake, words in [
        (lambda: mesh.kill("9"), "'9' is not a node"),
        (lambda: mesh.fade("0", "1", 80), "from 0 to 1"),
        (lambda: mesh.drain("0"), "on mains"),
        (lambda: mesh.drain("2", 1e9), "left_j must be"),
        (lambda: mesh.raise_alarm("2"), "is off"),
        (lambda: wakeplan_mesh(LOSSY), "only one mesh"),
    ]:
        with pytest.raises(InputError, match=words):
            mistake()
    wakeplan_daemon.stop()
    with pytest.raises(WakeplanError, match="not running"):
        mesh.run_for(1)


@pytest.mark.parametrize(
    ("links", "real", "words"),
    [
        ([("gw", "1")], "1", "ids must be numbers"),
        ([("0", "1")], "2", "not in the mesh"),
        ([(0, 1)], "1", "is not a link"),
        ([("0", "1", 90)], "1", "is not a link"),
        ([], "1", "at least one link"),
    ],
)
def test_a_mesh_that_cannot_run_is_refused(wakeplan_mesh, links, real, words):
    with pytest.raises(InputError, match=words):
        wakeplan_mesh(links, real=real)


@pytest.mark.parametrize("period_s", [0, 0.5, 86_401, float("nan")])
def test_a_report_period_that_the_agent_cannot_keep_is_refused(wakeplan_mesh, period_s):
    with pytest.raises(InputError, match="from a second to a day"):
        wakeplan_mesh(LOSSY, real="1", report_period_s=period_s)


def test_a_daemon_that_does_not_start_says_why(wakeplan_daemon):
    with pytest.raises(WakeplanError, match=r"stopped: .*nonesuch"):
        wakeplan_daemon.start("--strategy=nonesuch")


def test_the_suite_finds_a_mote_that_joins_through_anyone(
    wakeplan_mesh, wakeplan_daemon, monkeypatch
):
    best = NeighbourTable.best_parent
    monkeypatch.setattr(NeighbourTable, "best_parent", lambda table, *_: best(table, 255, -1))
    with pytest.raises(AssertionError, match="joined through"):
        conformance.test_does_not_join_through_its_own_child(wakeplan_mesh, wakeplan_daemon)


def test_the_suite_finds_a_relay_that_does_not_wait(wakeplan_mesh, wakeplan_daemon, monkeypatch):
    carry = Courier.carry
    monkeypatch.setattr(Courier, "carry", lambda it, schedule, all_awake: carry(it, schedule, True))
    with pytest.raises(AssertionError, match="while it slept"):
        conformance.test_holds_a_schedule_until_a_sleeping_leaf_is_heard(
            wakeplan_mesh, wakeplan_daemon
        )
