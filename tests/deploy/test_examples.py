import subprocess

from tests.service.rig import Daemon
from tests.support import ROOT


def test_the_daemon_starts_on_the_example_configuration(tmp_path):
    with Daemon(tmp_path, f"--config={ROOT / 'deploy' / 'wakeplan.toml'}") as daemon:
        assert [node["id"] for node in daemon.status()["nodes"]] == ["gw"]


def test_prometheus_accepts_its_configuration(system_tool):
    words = [system_tool("promtool", "prometheus"), "check", "config", "deploy/prometheus.yml"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
