import os
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from tests.control.harness import Harness
from tests.service.rig import Daemon, wait_for
from tests.service.state_fixture import FIXTURE, MESH, copy_fixture
from tests.support import run_wakeplan
from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import Heard, LinksReport, Schedule
from wakeplan.control.records import FORMAT, read_records
from wakeplan.errors import InputError, WakeplanError
from wakeplan.service.store import FILE_NAME, Store, default_state_dir
from wakeplan_nodes.processes import endpoint_flags, free_endpoints
from wakeplan_nodes.rules import Rules


def altered(script):
    """Leaves the change in the log, as a crash would."""
    code = "import os, sqlite3, sys; d = sqlite3.connect(sys.argv[1]);"
    code += "d.executescript('PRAGMA locking_mode = EXCLUSIVE;' + sys.argv[2]); os._exit(0)"
    return lambda path: subprocess.run([sys.executable, "-c", code, path, script], check=True)


def overwritten(offset, data):
    def spoil(path):
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(data)

    return spoil


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_save_is_committed_whole_or_not_at_all(tmp_path):
    folder = tmp_path / "new ?#%é" / "state"
    with closing(Store(folder)) as store:
        store.save({"format": FORMAT, "a": b"1", "b": b"2"})
        store.save({"a": None, "b": b"3", "c": b""})
        with pytest.raises(WakeplanError, match="cannot save"):
            store.save({"b": b"4", "d": object()})
    with closing(Store(folder)) as store:
        assert store.load() == {"format": FORMAT, "b": b"3", "c": b""}


def test_the_first_format_opens_whole_and_its_rollout_resumes(tmp_path):
    copy_fixture(tmp_path)
    mesh = Harness(MESH)
    with closing(Store(tmp_path)) as store:
        mesh.store = store.load()
    state = read_records(mesh.store)
    kept = state.overrides
    assert (kept.pins, kept.forbidden, kept.drained) == ({"d": "c"}, {"shed/é"}, {"a"})
    assert state.accounts.keys() == MESH.nodes.keys()
    for node, account in state.accounts.items():
        orders = account.running
        mesh.running[node] = Schedule(
            node=node,
            version=account.applied,
            via=(),
            interval_s=orders.interval_s,
            routes=orders.routes,
        )
    # A new boot number, because these motes count their reports from 1 again.
    mesh.boot.update(MESH.nodes.keys())
    mesh.now_s = 60.0
    mesh.restart()
    mesh.wait(0)
    assert mesh.plan == state.plan[0]
    snapshot = mesh.controller.snapshot(mesh.now_s)
    assert snapshot.rollout_stage != "idle"
    assert {n.id: n.energy_j for n in snapshot.nodes}["a"] == pytest.approx(20_000, rel=0.01)
    assert mesh.parent("c") == "a"

    mesh.run(1)
    assert (mesh.parent("c"), mesh.running["a"].interval_s) == ("b", None)
    assert mesh.running["c"].version >= state.accounts["c"].highest_version
    assert not list(Rules(mesh.running, ["gw"]).breaches(mesh.running))
    assert mesh.controller.snapshot(mesh.now_s).rollout_stage == "idle"


def test_a_second_daemon_is_refused_until_the_first_is_killed(tmp_path):
    folder = tmp_path / "state"
    with Daemon(tmp_path) as daemon:
        second = run_wakeplan("run", *endpoint_flags(free_endpoints()), "--state", folder)
        assert second.returncode == 1
        assert f"{folder}: another daemon keeps its state here" in second.stderr
        descriptors = Path(f"/proc/{daemon.worker().pid}/fd")
        assert folder not in [Path(os.path.realpath(each)) for each in descriptors.iterdir()]
    Store(folder).close()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (overwritten(0, b"notes " * 20), "not a database"),
        (overwritten(2 * 4096 + 3, bytes(2)), "integrity check"),
        (lambda path: os.truncate(path, 4096), "malformed"),
        (lambda path: os.truncate(path, path.stat().st_size - 1), "cut short"),
        (lambda path: os.truncate(path, 1), "cut short"),
        (lambda path: (altered("DELETE FROM records")(path), os.truncate(path, 0)), "cut short"),
        (altered("DROP TABLE records"), "no such table"),
        (altered("PRAGMA user_version = 0"), "schema version is 0"),
        (altered("UPDATE records SET value = X'C1' WHERE key = 'plan'"), "'plan' is damaged"),
        (altered("UPDATE records SET value = 7 WHERE key = 'view'"), "wrong type"),
        (altered("DELETE FROM records WHERE key = 'format'"), "has format ''"),
    ],
)
def test_a_damaged_store_is_kept_aside_with_its_log(tmp_path, spoil, cause):
    spoil(copy_fixture(tmp_path))
    before = contents(tmp_path)
    earlier = tmp_path / "state.damaged-1.sqlite3"
    earlier.write_bytes(b"earlier")
    with capture_logs() as logged, closing(Store(tmp_path)) as store:
        assert store.load() == {}
    (entry,) = logged
    assert cause in entry["cause"]
    assert entry["kept_as"] == str(tmp_path / "state.damaged-2.sqlite3")
    aside = {name.replace("state.", "state.damaged-2."): data for name, data in before.items()}
    assert contents(tmp_path).items() >= {**aside, earlier.name: b"earlier"}.items()


def test_flipped_bytes_never_crash_the_opening(tmp_path):
    draw, whole, outcomes = random.Random(0), FIXTURE.read_bytes(), set()
    used = [offset for offset, byte in enumerate(whole) if byte]
    for _ in range(60):
        path = copy_fixture(tmp_path / "state")
        overwritten(draw.choice(used), draw.randbytes(1))(path)
        try:
            with capture_logs(), closing(Store(path.parent)) as store:
                outcomes.add(bool(read_records(store.load()).accounts))
        except InputError as error:
            assert "a newer wakeplan" in str(error)
        shutil.rmtree(path.parent)
    assert outcomes == {True, False}


def test_after_damage_the_daemon_counts_on_from_the_reported_versions(tmp_path):
    overwritten(0, bytes(100))(copy_fixture(tmp_path / "state"))
    with Daemon(tmp_path, "--gateway", "gw") as daemon, MeshClient(daemon.endpoints) as client:
        assert len(daemon.logged("state_damaged")) == 1
        for node, other in (("gw", "a"), ("a", "gw")):
            client.send(LinksReport(node=node, version=41, heard=(Heard(node=other, prr=1),)))
        assert {each.version for each in wait_for(lambda: client.receive(0.1))} == {42}


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("PRAGMA user_version = 2; DROP TABLE records", "schema version 2"),
        ("REPLACE INTO records VALUES ('format', CAST('wakeplan-control/2' AS BLOB))", "control/2"),
    ],
)
def test_a_newer_store_is_refused_and_left_alone(tmp_path, script, cause):
    altered(script)(copy_fixture(tmp_path))
    before = contents(tmp_path)
    assert before[f"{FILE_NAME}-wal"]
    with pytest.raises(InputError, match=f"{FILE_NAME}: a newer wakeplan.*{cause}"):
        Store(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("mode", [0o000, 0o444])
def test_a_lack_of_permission_is_not_damage(tmp_path, monkeypatch, mode):
    copy_fixture(tmp_path).chmod(mode)
    tmp_path.chmod(0o777)
    monkeypatch.chdir(tmp_path)
    user = os.geteuid()
    # Modes do not bind root.
    os.seteuid(user or 65534)
    try:
        with pytest.raises(InputError, match=f"{FILE_NAME}.*Permission denied"):
            Store(Path())
    finally:
        os.seteuid(user)
    assert os.listdir(tmp_path) == [FILE_NAME]


def test_the_file_and_its_log_stay_bounded(tmp_path):
    draw, largest = random.Random(0), 0
    with closing(Store(tmp_path)) as store:
        for step in range(300):
            store.save({"view": draw.randbytes(50_000), str(step): b"x", str(step - 1): None})
            largest = max(largest, sum(path.stat().st_size for path in tmp_path.iterdir()))
        reader = sqlite3.connect(store.path, timeout=0)
        with closing(reader), pytest.raises(sqlite3.OperationalError, match="locked"):
            reader.execute("SELECT * FROM records")
    # Of 15 MB written.
    assert largest < 1_400_000


def test_the_default_folder(monkeypatch):
    monkeypatch.setenv("HOME", "/home/op")
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/one:/var/lib/two")
    monkeypatch.setenv("XDG_STATE_HOME", "/xdg")
    assert default_state_dir() == Path("/var/lib/one")
    monkeypatch.delenv("STATE_DIRECTORY")
    assert default_state_dir() == Path("/xdg/wakeplan")
    monkeypatch.setenv("XDG_STATE_HOME", "")
    assert default_state_dir() == Path("/home/op/.local/state/wakeplan")
