"""The example of docs/adapters/writing.md, installed as a package and run as users run it."""

import gzip
import os
import re
import signal
import subprocess
import sys
import tomllib
from importlib.metadata import entry_points
from importlib.util import find_spec

import pytest

from tests.adapters.terminal import AdapterOnTerminal, bus_flags
from tests.service.rig import PATIENCE_S, Daemon, wait_for
from tests.support import ROOT, run_wakeplan

PAGE = (ROOT / "docs" / "adapters" / "writing.md").read_text()


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    has_backend = find_spec("hatchling") and find_spec("pip")
    files = dict(re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)^```", PAGE, re.M | re.S))
    for name, text in files.items():
        path = (source if has_backend else site) / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    if has_backend:
        flags = "--no-deps", "--no-index", "--no-build-isolation", f"--target={site}"
        subprocess.run([sys.executable, "-m", "pip", "install", *flags, source], check=True)
    else:
        write_dist_info(tomllib.loads(files["pyproject.toml"])["project"], site)
    return {**os.environ, "PYTHONPATH": str(site)}


def write_dist_info(project, site):
    name, version = project["name"], project["version"]
    folder = site / f"{name.replace('-', '_')}-{version}.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    with (folder / "entry_points.txt").open("w") as file:
        for group, entries in project["entry-points"].items():
            print(f"[{group}]", *(f"{k} = {v}" for k, v in entries.items()), sep="\n", file=file)


def health(daemon):
    return daemon.status()["adapters"].get("acme", {"healthy": None, "counters": {}})


def nodes(daemon):
    return {node["id"] for node in daemon.status()["nodes"]}


def test_it_shows_in_the_help_beside_ours(env):
    shown = run_wakeplan("adapter", "--help", env=env).stdout
    assert re.search(r"acme +Acme motes, which print their links", shown)
    assert "Not available" not in shown
    for name in entry_points(group="wakeplan.adapters").names:
        assert f"  {name} " in shown


def test_it_outlasts_a_late_daemon_noise_an_unplug_and_a_restart(tmp_path, env):
    daemon = Daemon(tmp_path)
    with AdapterOnTerminal(tmp_path, "acme", daemon, env=env) as adapter:
        adapter.write(b"K 3 9\xff\x00\nLINK 1 7 95\r\nLINK 7 1 90\n")
        with daemon:
            adapter.read_until(lambda sent: b"SET 7 1 -1\n" in sent)
            wait_for(lambda: health(daemon)["healthy"])
            adapter.unplug()
            wait_for(lambda: health(daemon)["healthy"] is False)
            adapter.plug()
            wait_for(lambda: health(daemon)["healthy"])
            daemon.stop()
        adapter.write(b"LINK 1 8 95\nLINK 8 1 90\n")
        with daemon:
            adapter.read_until(lambda sent: b"SET 8 1 -1\n" in sent)
            wait_for(lambda: adapter.log_text().count("found the daemon") == 2)
            wait_for(lambda: health(daemon)["counters"].get("reports") == 4)
            adapter.process.send_signal(signal.SIGINT)
            assert adapter.process.wait(PATIENCE_S) == 0
            wait_for(lambda: health(daemon)["healthy"] is False)
            counters = health(daemon)["counters"]
            assert (counters["dropped_lines"], counters["port_losses"]) == (1, 1)
            assert daemon.status()["bus"]["rejected"] == 0


def test_every_report_of_a_log_has_been_taken_when_it_ends(tmp_path, env):
    path = tmp_path / "saved.gz"
    content = b"noise\n" + b"LINK 1 7 95\nLINK 7 1 90\n" * 10_000 + b"LINK 8 1 90"
    path.write_bytes(gzip.compress(content))
    with Daemon(tmp_path) as daemon:
        command = "adapter", "acme", *bus_flags(daemon.endpoints)
        ended = run_wakeplan(*command, "--log", path, env=env)
        assert ended.returncode == 0, ended.stderr
        assert ended.stdout == f"{path}: 20001 reports from {len(content)} bytes; dropped_lines=1\n"
        assert daemon.status()["bus"]["reports_by_kind"]["links"] == 20_001
        ended = run_wakeplan(*command, "--log=-", "--name=a/b", input="LINK 9 1 90\n", env=env)
        assert ended.stdout == "standard input: 1 report from 12 bytes; nothing dropped\n"
        wait_for(lambda: nodes(daemon) == {"1", "7", "8", "9"})
        adapters = daemon.status()["adapters"]
        ends = {name: (it["healthy"], it["retired"]) for name, it in adapters.items()}
        assert ends == {"acme": (False, True), "a/b": (False, True)}


def test_a_daemon_with_keys_takes_a_log_only_with_a_key(tmp_path, env):
    allowed = f"--allowed-keys={tmp_path / 'allowed'}"
    for arguments in (["make", "daemon"], ["make", "acme"], ["allow", "acme.key", allowed]):
        assert run_wakeplan("keys", *arguments, cwd=tmp_path).returncode == 0
    with Daemon(tmp_path, f"--key={tmp_path / 'daemon.key_secret'}", allowed) as daemon:
        command = "adapter", "acme", "--log=-", *bus_flags(daemon.endpoints)
        options = {"input": "LINK 7 1 90\n", "env": env, "cwd": tmp_path}
        refused = run_wakeplan(*command, **options)
        assert refused.returncode == 1 and "give --key and --daemon-key" in refused.stderr
        taken = run_wakeplan(
            *command, "--key=acme.key_secret", "--daemon-key=daemon.key", **options
        )
        assert taken.returncode == 0, taken.stderr
