import json
import signal
import subprocess
import sys

import psutil
import pytest

from tests.service.rig import Daemon, wait_for
from tests.support import WAKEPLAN, run_wakeplan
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
    (killed,) = (node for node in outcome["nodes"] if node["id"] == "a")
    assert killed["work_j"] == pytest.approx(killed["predicted_j"], rel=0.05)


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


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path, "--sim-time") as running:
        yield running


def test_a_fleet_needs_no_network_file(daemon, tmp_path):
    with Child(["fleet", "--speed=600", *endpoint_flags(daemon.endpoints)], tmp_path / "fleet.log"):
        wait_for(lambda: daemon.status()["routed"] == 49)


def test_a_fleet_that_cannot_keep_up_still_stops_and_says_that_it_has_gone(daemon, links):
    flags = "--gateway=gw", "--speed=1e12", "--duration=3", *endpoint_flags(daemon.endpoints)
    assert run_wakeplan("fleet", links, *flags, timeout_s=60).returncode == 0
    wait_for(lambda: daemon.status()["adapters"].get("fleet", {}).get("healthy") is False)


@pytest.mark.parametrize(("flags", "silence_s"), [([], 302_400), (["--silence=12600"], 12_600)])
def test_the_demo_waits_for_seldom_reports(links, flags, silence_s):
    words = ["demo", links, "--gateway=gw", "--report-period=86400", *flags]
    words += endpoint_flags(free_endpoints())
    with subprocess.Popen([*WAKEPLAN, *words], stderr=subprocess.PIPE, text=True) as demo:
        demo.stderr.readline()
        given = [word for child in psutil.Process(demo.pid).children() for word in child.cmdline()]
        demo.terminate()
    assert f"--silence={silence_s:.1f}" in given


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
