"""The back-up and restore commands of docs/gateway.md, with a scratch folder for the root."""

import re
import subprocess
from itertools import count

import msgspec

from tests.service.rig import Daemon, links_reports, wait_for
from tests.support import ROOT, make_network
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.messages import AppliedReport

BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "gateway.md").read_text(), re.DOTALL)
(BACK_UP,) = (block for block in BLOCKS if "-czf" in block)
(RESTORE,) = (block for block in BLOCKS if "-xzf" in block)
MESH = make_network([("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c")])


def succeeds(commands, root):
    commands = re.sub(r"(?<= )/", "./", commands)
    return subprocess.run(["sh", "-ec", commands], cwd=root).returncode == 0


class Motes:
    """They take any schedule that is newer than their own, and outlast the daemon."""

    def __init__(self):
        self.versions = dict.fromkeys(MESH.nodes, 0)
        self.parent_of_c = None
        self._seq = count()

    def _stamp(self, node):
        return {"boot": 1, "seq": next(self._seq), "version": self.versions[node]}

    def report(self, client):
        for report in links_reports(MESH):
            client.send(msgspec.structs.replace(report, **self._stamp(report.node)))

    def obey_until_c_uses(self, parent, client):
        def has_moved():
            for schedule in client.receive(0.02):
                if schedule.version > self.versions[schedule.node]:
                    self.versions[schedule.node] = schedule.version
                    client.send(AppliedReport(node=schedule.node, **self._stamp(schedule.node)))
                    if schedule.node == "c":
                        self.parent_of_c = schedule.routes[0].parent
            return self.parent_of_c == parent

        wait_for(has_moved)


def test_a_running_daemon_is_backed_up_and_restored_into_a_mesh_that_has_moved_on(tmp_path):
    config = tmp_path / "etc" / "wakeplan" / "wakeplan.toml"
    config.parent.mkdir(parents=True)
    config.write_text("deadline = 7\n")
    state = tmp_path / "var" / "lib" / "wakeplan"
    daemon, motes = Daemon(tmp_path, f"--config={config}", f"--state={state}"), Motes()

    def pin_c(parent):
        call(daemon.endpoints, "node", {"action": "pin", "node": "c", "parent": parent})

    def has_heard_all():
        return sum(node["last_heard_s"] is not None for node in daemon.status()["nodes"]) == 4

    # Leaving the block kills the daemon, so a newer log lies in the way of the restore.
    with daemon, MeshClient(daemon.endpoints) as client:
        motes.report(client)
        wait_for(has_heard_all)
        pin_c("a")
        motes.obey_until_c_uses("a", client)
        wait_for(lambda: succeeds(BACK_UP, tmp_path))
        pin_c("b")
        motes.obey_until_c_uses("b", client)
    assert (tmp_path / "wakeplan.tar.gz").stat().st_mode & 0o077 == 0
    assert not succeeds(BACK_UP.partition("&&")[2], tmp_path), "the check misses a change"

    config.unlink()
    assert succeeds(RESTORE, tmp_path)
    with daemon, MeshClient(daemon.endpoints) as client:
        status = daemon.status()
        assert (status["deadline_s"], status["overrides"]["pinned"]) == (7, {"c": "a"})
        motes.report(client)
        motes.obey_until_c_uses("a", client)
