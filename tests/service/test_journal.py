"""A full disk, made with the kernel's limit on a file's size."""

import resource
from contextlib import closing, contextmanager
from math import inf

import psutil
from structlog.testing import capture_logs

from tests.service.kills import FLAGS, Motes
from tests.service.rig import Daemon, wait_for
from tests.service.state_fixture import copy_fixture, half_rolled_out
from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import Schedule
from wakeplan.control.events import Save
from wakeplan.control.records import read_records
from wakeplan.service.journal import Journal
from wakeplan.service.store import FILE_NAME, Store


@contextmanager
def files_limited(process, size_bytes):
    before = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        if process.is_running():
            process.rlimit(resource.RLIMIT_FSIZE, before)


def test_only_what_is_on_the_disk_is_published(tmp_path):
    mesh, published = half_rolled_out(), []
    stored = mesh.controller.schedules()
    with closing(Store(tmp_path)) as store, capture_logs() as logged:
        journal = Journal(store, published.append, mesh.controller.schedules)
        journal.save(mesh.store)
        mesh.actions.clear()
        mesh.run(1)
        with files_limited(psutil.Process(), 0):
            for action in mesh.actions:
                if isinstance(action, Save):
                    journal.save(action.records)
            for schedule in (*stored, *(a for a in mesh.actions if isinstance(a, Schedule))):
                journal.publish(schedule)
        assert "cannot save" in journal.error
        assert {(s.node, s.version) for s in published} == {(s.node, s.version) for s in stored}

        published.clear()
        wait_for(lambda: journal.retry() or published)
        assert store.load() == mesh.store
    newer = {(s.node, s.version) for s in mesh.controller.schedules()}
    newer -= {(s.node, s.version) for s in stored}
    assert sorted((s.node, s.version) for s in published) == sorted(newer)
    assert (journal.error, journal.wait_s()) == (None, inf)
    assert [entry["event"] for entry in logged] == ["state_not_saved", "state_saved_again"]


def test_a_store_opens_on_a_full_disk(tmp_path):
    copy_fixture(tmp_path)
    with files_limited(psutil.Process(), 0), closing(Store(tmp_path)) as store:
        records = store.load()
    assert read_records(records).plan is not None


def test_a_full_disk_holds_up_rollouts_and_nothing_else(tmp_path):
    log_path = tmp_path / "state" / f"{FILE_NAME}-wal"
    with Daemon(tmp_path, *FLAGS) as daemon, MeshClient(daemon.endpoints) as client:
        motes = Motes(daemon, client, seed=0, loss=0)
        motes.join()
        before = set(motes.published)
        with files_limited(daemon.process, log_path.stat().st_size):
            sent = daemon.status()["counters"]["schedules_sent"]
            while daemon.status()["counters"]["schedules_sent"] == sent:
                motes.reroute()
            for _ in range(30):
                motes.step()
            assert set(motes.published) == before
            assert daemon.fetch("/metrics")[0] == 200
            assert len(daemon.logged("state_not_saved")) == 1
        # With no report and no clock, only the journal's own retry can send these.
        wait_for(lambda: motes.listen(0.01) or set(motes.published) > before)
        motes.settle()

        with files_limited(daemon.process, log_path.stat().st_size):
            motes.reroute()
            assert daemon.stop() == 0
    assert len(daemon.logged("state_not_saved")) == 2
    with closing(Store(tmp_path / "state")) as store:
        accounts = read_records(store.load()).accounts
    assert all(version <= accounts[node].highest_version for node, version in motes.published)
