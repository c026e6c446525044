import json
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tests.support import WAKEPLAN, run_wakeplan
from wakeplan.bus.client import call
from wakeplan.errors import WakeplanError
from wakeplan_nodes.processes import Child, endpoint_flags, free_endpoints


@pytest.fixture
def links(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("src,dst,prr\ngw,a,1\ngw,b,0.9\na,c,1\nb,c,0.9\nc,d,0.95\n")
    return path


def test_help_imports_no_solver():
    code = (
        "import sys; from wakeplan.cli.main import wakeplan;"
        "wakeplan(['--help'], standalone_mode=False); print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "simulate" in done.stdout
    assert "Not available" not in done.stdout
    heavy = {"scipy", "highspy", "clarabel", "numba", "cvxpy", "matplotlib", "networkx"}
    assert heavy.isdisjoint(done.stderr.split())


def test_simulate_reports_a_death_and_the_mending(links):
    done = run_wakeplan(
        "simulate", links, "--gateway=gw", "--days=2", "--strategy=bfs", "--kill=a@40000", "--json"
    )
    outcome = json.loads(done.stdout)
    assert (done.returncode, outcome["unserved"], outcome["routed"]) == (0, {"a": "dead"}, 3)
    assert outcome["alarms"]["on_time_share"] > 0.95


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "names no gateway"),
        (["--gateway=gw", "--kill=z@5"], "'z' is not a node"),
        (["--gateway=gw", "--kill=a"], "ID@SECONDS"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "fleet", "demo"])
def test_bad_input_gets_one_message(links, command, flags, cause):
    done = run_wakeplan(command, links, *flags)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr


def test_a_fleet_needs_no_network_file(tmp_path):
    endpoints = free_endpoints()
    flags = endpoint_flags(endpoints)
    words = ["run", "--sim-time", "--strategy=bfs", f"--state={tmp_path / 'state'}", *flags]
    with (
        Child(words, tmp_path / "run.log"),
        Child(["fleet", "--speed=600", *flags], tmp_path / "fleet.log") as fleet,
    ):
        ends_s, routed = time.monotonic() + 120, 0
        while routed < 49 and time.monotonic() < ends_s:
            time.sleep(0.2)
            fleet.check()
            with suppress(WakeplanError):
                routed = call(endpoints, "status")["routed"]
    assert routed == 49


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_demo_routes_every_mote_and_leaves_no_process(links, ending):
    words = ["demo", links, "--gateway=gw", "--strategy=bfs", "--json", "--duration=120"]
    endpoints = free_endpoints()
    words += endpoint_flags(endpoints)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*WAKEPLAN, *words], **pipes) as demo:
        assert f"Live map: http://{endpoints.http}/\n" in demo.stderr
        assert any("motes served 4 of 4" in line for line in demo.stderr)
        family = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(ending)
        summary = demo.stdout.read()
    assert len(family) >= 3
    _, alive = psutil.wait_procs(family, timeout=5 if ending == signal.SIGINT else 30)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    if ending == signal.SIGINT:
        standing = json.loads(summary)
        assert (demo.returncode, standing["routed"]) == (0, 4)
        assert standing["lifetime_s"] > 0.9 * standing["baseline_lifetime_s"] > 0
