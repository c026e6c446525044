"""In each test one node is real. It is judged by what it sends and by how its radio wakes."""

import pytest
from msgspec.structs import replace

from wakeplan.bus.messages import (
    JOIN_INTERVAL_S,
    AppliedReport,
    EnergyReport,
    EventReport,
    LinksReport,
    NodeReport,
    Schedule,
)
from wakeplan_nodes.hil.bench import Bench
from wakeplan_nodes.hil.daemon import Daemon
from wakeplan_nodes.hil.mesh import RiggedMesh
from wakeplan_nodes.mote.frames import Down, Up

# Above 255, so that an address that is cut to one byte or has its bytes swapped shows.
GATEWAY, REAL, LEAF, LEFT, RIGHT = "0", "300", "4", "1", "2"
LINE = [(GATEWAY, REAL), (REAL, LEAF)]
DIAMOND = [(GATEWAY, LEFT), (GATEWAY, RIGHT), (LEFT, REAL), (RIGHT, REAL), (REAL, LEAF)]

TICK_S = 1 / 1024
# Motes listen for five minutes after a boot, and for longer if others joined through them.
AWAKE_AFTER_BOOT_S = 600.0


def settle(mesh: RiggedMesh, daemon: Daemon, motes: int) -> None:
    """Until this many motes are served, and every node that lives runs its latest schedule."""

    def is_settled() -> bool:
        status = daemon.status()
        living = [node for node in status["nodes"] if node["state"] != "dead"]
        return (
            status["states"]["served"] == status["routed"] == motes
            and status["rollout_stage"] == "idle"
            and all(node["version_applied"] == node["version_sent"] for node in living)
            and all(mesh.schedule(node["id"]) for node in living)
        )

    mesh.wait_for(is_settled, within_s=10 * mesh.report_period_s)


def schedule_of(mesh: RiggedMesh, node: str) -> Schedule:
    schedule = mesh.schedule(node)
    assert schedule is not None, f"node {node} runs no schedule"
    return schedule


def next_table(mesh: RiggedMesh, node: str) -> LinksReport:
    known = len(mesh.reports(LinksReport, node))
    within_s = mesh.report_period_s + 2 * mesh.deadline_s
    return mesh.wait_for(lambda: mesh.reports(LinksReport, node)[known:], within_s)[0]


def alarm_from(mesh: RiggedMesh, node: str, within_s: float) -> EventReport:
    """Raises one, and checks the delay that it reports against the simulator's clock."""
    raised_s, known = mesh.now_s, len(mesh.reports(EventReport, node))
    mesh.raise_alarm(node)
    (alarm,) = mesh.wait_for(lambda: mesh.reports(EventReport, node)[known:], within_s)
    assert alarm.delay_s == pytest.approx(mesh.now_s - raised_s, abs=0.002)
    return alarm


def takers(mesh: RiggedMesh, sender: str, since_s: float) -> set[str]:
    """The nodes that have taken a packet from `sender`."""
    return {
        to
        for time_s, to, frame, ack in mesh.air
        if time_s >= since_s and type(frame) is Up and frame.sender == sender and ack and ack.taken
    }


def test_joins_and_reports_its_table_and_battery(wakeplan_mesh: Bench) -> None:
    mesh = wakeplan_mesh(LINE, real=REAL)
    first = mesh.wait_for(lambda: mesh.reports(LinksReport, REAL), within_s=60)[0]
    assert (first.parent, first.version, first.gateway) == (GATEWAY, 0, False)
    mesh.wait_for(lambda: mesh.reports(LinksReport, LEAF), within_s=120)

    mesh.drain(REAL, left_j=5000)
    table = next_table(mesh, REAL)
    assert {heard.node: heard.prr for heard in table.heard} == {GATEWAY: 1.0, LEAF: 1.0}
    assert mesh.reports(EnergyReport, REAL)[-1].energy_j == pytest.approx(5000, abs=5)
    numbers = [report.seq for report in mesh.reports(NodeReport, REAL)]
    assert len(set(numbers)) == len(numbers)


def test_takes_a_schedule_and_ignores_old_versions(
    wakeplan_mesh: Bench, wakeplan_daemon: Daemon
) -> None:
    mesh = wakeplan_mesh(LINE, real=REAL)
    settle(mesh, wakeplan_daemon, motes=2)
    schedule, planned = schedule_of(mesh, REAL), wakeplan_daemon.node(REAL)
    assert planned is not None and planned["interval_s"] != JOIN_INTERVAL_S
    assert mesh.interval_s(REAL) == pytest.approx(planned["interval_s"], abs=TICK_S)
    assert mesh.reports(AppliedReport, REAL)[-1].version == planned["version_sent"]

    for version in (schedule.version - 1, schedule.version):
        mesh.send(replace(schedule, version=version, interval_s=0.25, hold=False))
        mesh.run_for(2 * mesh.deadline_s)
        assert any(
            type(frame) is Down and frame.schedule.interval_s == 0.25 and ack
            for time_s, _, frame, ack in mesh.air
            if time_s >= mesh.now_s - 2 * mesh.deadline_s
        ), "the old schedule was not acknowledged"
        assert mesh.interval_s(REAL) == pytest.approx(planned["interval_s"], abs=TICK_S)
    assert next_table(mesh, REAL).version == schedule.version


def test_relays_alarms_in_time(wakeplan_mesh: Bench, wakeplan_daemon: Daemon) -> None:
    mesh = wakeplan_mesh([(GATEWAY, LEFT), (LEFT, REAL), (REAL, LEAF)], real=REAL)
    settle(mesh, wakeplan_daemon, motes=3)
    for _ in range(3):
        assert alarm_from(mesh, LEAF, mesh.deadline_s).hops == 3
        assert alarm_from(mesh, REAL, mesh.deadline_s).hops == 2
        mesh.run_for(1.7)
    assert len(mesh.reports(EventReport, LEAF)) == len(mesh.reports(EventReport, REAL)) == 3


def test_holds_a_schedule_until_a_sleeping_leaf_is_heard(
    wakeplan_mesh: Bench, wakeplan_daemon: Daemon
) -> None:
    mesh = wakeplan_mesh(LINE, real=REAL)
    mesh.run_for(AWAKE_AFTER_BOOT_S)
    settle(mesh, wakeplan_daemon, motes=2)
    next_table(mesh, LEAF)
    assert mesh.interval_s(LEAF) is None

    old, sent_s = schedule_of(mesh, LEAF), mesh.now_s
    mesh.send(replace(old, version=old.version + 1, via=(GATEWAY, REAL), hold=True))
    mesh.run_for(60)
    early = [it for it in mesh.air if it.time_s > sent_s and it.to == LEAF]
    assert not early, "the leaf was sent to while it slept"
    assert schedule_of(mesh, LEAF).version == old.version

    mesh.raise_alarm(LEAF)
    mesh.wait_for(lambda: schedule_of(mesh, LEAF).version > old.version, mesh.deadline_s)
    heard = next(it for it in mesh.air if it.time_s > sent_s and it.frame.sender == LEAF)
    handed = next(it for it in mesh.air if it.time_s > sent_s and it.to == LEAF)
    assert heard.ack is not None and heard.ack.holding
    assert handed.ack is not None and 0 < handed.time_s - heard.time_s < 0.1


def test_uses_a_backup(wakeplan_mesh: Bench, wakeplan_daemon: Daemon) -> None:
    # With a child of its own, either relay stays awake and can serve as a backup.
    mesh = wakeplan_mesh([*DIAMOND, (LEFT, "5"), (RIGHT, "6")], real=REAL)
    settle(mesh, wakeplan_daemon, motes=6)
    mesh.wait_for(lambda: schedule_of(mesh, REAL).routes[0].backups, within_s=3600)
    schedule = schedule_of(mesh, REAL)
    route, faded_s = schedule.routes[0], mesh.now_s

    mesh.fade(REAL, route.parent)
    # Two wake-ups of the parent are tried first, which is too soon for a search to have begun.
    alarm_from(mesh, REAL, within_s=2 * route.parent_interval_s + mesh.deadline_s)
    assert takers(mesh, REAL, faded_s) == {route.backups[0]}
    assert schedule_of(mesh, REAL).version == schedule.version


def test_recovers_from_its_parents_death(wakeplan_mesh: Bench, wakeplan_daemon: Daemon) -> None:
    mesh = wakeplan_mesh(DIAMOND, real=REAL)
    # The other relay is out of range until then, so that no schedule can name it as a backup.
    mesh.fade(REAL, RIGHT)
    settle(mesh, wakeplan_daemon, motes=4)
    assert schedule_of(mesh, REAL).routes[0].parent == LEFT

    mesh.kill(LEFT)
    mesh.fade(REAL, RIGHT, 1.0)
    alarm_from(mesh, LEAF, within_s=2 * mesh.report_period_s)
    mesh.wait_for(lambda: wakeplan_daemon.status()["states"]["dead"], 5 * mesh.report_period_s)
    settle(mesh, wakeplan_daemon, motes=3)
    assert schedule_of(mesh, REAL).routes[0].parent == RIGHT
    assert alarm_from(mesh, LEAF, mesh.deadline_s).hops == 3


def test_rejoins_after_a_reboot(wakeplan_mesh: Bench, wakeplan_daemon: Daemon) -> None:
    mesh = wakeplan_mesh(LINE, real=REAL)
    settle(mesh, wakeplan_daemon, motes=2)
    before = next_table(mesh, REAL)

    mesh.reboot(REAL)
    assert mesh.interval_s(REAL) == JOIN_INTERVAL_S
    after = next_table(mesh, REAL)
    assert after.boot != before.boot and after.version == 0
    settle(mesh, wakeplan_daemon, motes=2)
    assert mesh.interval_s(REAL) == pytest.approx(schedule_of(mesh, REAL).interval_s, abs=TICK_S)
    assert alarm_from(mesh, LEAF, mesh.deadline_s).hops == 2


def test_does_not_join_through_its_own_child(wakeplan_mesh: Bench, wakeplan_daemon: Daemon) -> None:
    child, grandchild = LEFT, RIGHT
    links = [(GATEWAY, REAL), (REAL, child), (child, grandchild), (grandchild, LEAF)]
    mesh = wakeplan_mesh(links, real=REAL)
    settle(mesh, wakeplan_daemon, motes=4)

    cut_s = mesh.now_s
    mesh.fade(REAL, GATEWAY)
    # The child misses the calls for a parent. The grandchild hears them, and offers a way out
    # that in truth leads back to the caller.
    mesh.fade(REAL, child, both_ways=False)
    mesh.fade(REAL, grandchild, 1.0)
    mesh.raise_alarm(REAL)
    mesh.wait_for(lambda: mesh.is_searching(REAL), within_s=60)
    mesh.run_for(30)
    mesh.fade(REAL, child, 1.0)
    mesh.run_for(mesh.report_period_s)
    ups = [it for it in mesh.air if it.time_s > cut_s and type(it.frame) is Up]
    tried = {it.to for it in ups if it.frame.sender == REAL}
    assert tried == {GATEWAY}, "it joined through a descendant"
    assert mesh.is_searching(REAL)

    mesh.fade(REAL, GATEWAY, 1.0)
    mesh.wait_for(lambda: mesh.reports(EventReport, REAL), within_s=2 * mesh.report_period_s)


def test_works_as_the_gateway(wakeplan_mesh: Bench, wakeplan_daemon: Daemon) -> None:
    mesh = wakeplan_mesh([(REAL, LEFT), (REAL, RIGHT), (LEFT, LEAF)], real=REAL)
    settle(mesh, wakeplan_daemon, motes=3)
    assert schedule_of(mesh, LEAF).via == (REAL, LEFT)

    table = next_table(mesh, REAL)
    assert table.gateway and {heard.node for heard in table.heard} == {LEFT, RIGHT}
    assert mesh.reports(EnergyReport, REAL)[-1].mains
    alarm = alarm_from(mesh, LEAF, mesh.deadline_s)
    assert (alarm.gateway, alarm.hops) == (REAL, 2)
