"""Every installed strategy in the closed loop, and one with phases on the live bus."""

import json
import subprocess
from dataclasses import replace

import pytest

from tests.service.rig import Daemon, wait_for
from tests.support import WAKEPLAN, make_network, run_wakeplan
from wakeplan.bus.client import MeshClient
from wakeplan.formats.write import write_network
from wakeplan.model.layouts import random_field
from wakeplan.planning.registry import strategy_names
from wakeplan_nodes.processes import endpoint_flags


@pytest.mark.parametrize("strategy", strategy_names())
def test_the_strategy_runs_in_the_closed_loop(strategy, tmp_path):
    field = random_field(14, 18, 30, side=50, seed=2)
    motes = [node for node in field.nodes.values() if not node.gateway]
    sources = (replace(node, covers=(f"event {i % 3}",)) for i, node in enumerate(motes[:6]))
    write_network(field.with_nodes(sources), tmp_path / "mesh.json")
    words = ["--deadline=20", "--days=1.5", f"--strategy={strategy}", "--json"]
    done = run_wakeplan("simulate", tmp_path / "mesh.json", *words)
    assert done.returncode == 0, done.stderr
    outcome = json.loads(done.stdout)
    assert (outcome["routed"], outcome["planning_error"]) == (13, None)
    assert outcome["alarms"]["total"] > 80
    assert outcome["alarms"]["on_time_share"] > 0.97


def test_the_live_daemon_steps_through_phases(tmp_path):
    batteries = {node: {"energy_j": 30.0} for node in "abc"}
    links = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c")]
    mesh = tmp_path / "mesh.json"
    write_network(make_network(links, profile="mica", nodes=batteries), mesh)
    flags = ["--sim-time", f"--network={mesh}"]
    with (
        Daemon(tmp_path, *flags, strategy="flow") as daemon,
        MeshClient(daemon.endpoints) as client,
    ):
        words = ["fleet", mesh, "--speed=8000", *endpoint_flags(daemon.endpoints)]
        parents = set()

        def has_used_both():
            parents.update(r.parent for s in client.receive(0.1) if s.node == "c" for r in s.routes)
            return parents == {"a", "b"} and "phase_changed" in daemon.log_text()

        with subprocess.Popen([*WAKEPLAN, *words], stdout=subprocess.DEVNULL) as fleet:
            try:
                wait_for(has_used_both)
            finally:
                fleet.terminate()
