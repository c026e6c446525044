import json
import re

import pytest

from tests.service.rig import Daemon, links_reports, wait_for
from tests.support import make_network, run_wakeplan
from wakeplan.bus.client import MeshClient
from wakeplan.cli.status import _health
from wakeplan_nodes.processes import endpoint_flags, free_endpoints


def test_status_of_a_running_daemon(tmp_path):
    mesh = make_network([("gw", "a"), ("a", "b")], nodes={"[red]\x1b[2J": {}})
    with Daemon(tmp_path) as daemon, MeshClient(daemon.endpoints) as client:
        flags = endpoint_flags(daemon.endpoints)
        assert "none heard yet" in run_wakeplan("status", *flags).stdout
        for report in links_reports(mesh):
            client.send(report)
        wait_for(lambda: daemon.status()["routed"] == 2)
        for_people = run_wakeplan("status", *flags).stdout
        status = json.loads(run_wakeplan("status", "--json", *flags).stdout)

    assert re.search(r"routed +2 of 3", for_people)
    assert re.search(r"\[red\]\\x1b\[2J +deaf", for_people)
    assert re.search(r"deaf +\[red\]", for_people)
    assert (status["mode"], status["deaf"]) == ("steering", ["[red]\x1b[2J"])
    states = {state: count for state, count in status["states"].items() if count}
    assert states == {"gateway": 1, "served": 2, "deaf": 1}
    assert {node["id"]: node["parent"] for node in status["nodes"]}["b"] == "a"
    assert (status["bus"]["reports"], "plan" in status) == (4, False)


def test_status_without_a_daemon():
    done = run_wakeplan("status", "--json", "--timeout", 0.1, *endpoint_flags(free_endpoints()))
    assert (done.returncode, done.stdout) == (1, "")
    assert "wakeplan run" in done.stderr


@pytest.mark.parametrize(
    ("facts", "word"),
    [
        ({}, "healthy"),
        ({"healthy": False}, "not healthy"),
        ({"last_heard_s": 0}, "silent"),
        ({"last_heard_s": 0, "retired": True}, "retired"),
    ],
)
def test_an_adapter_that_was_killed_is_not_called_healthy(facts, word):
    adapter = {"healthy": True, "retired": False, "last_heard_s": 599} | facts
    assert _health(adapter, {"time_s": 600, "sim_time": False}) == word
