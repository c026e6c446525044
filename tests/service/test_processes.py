"""The daemon and its planner worker as processes: how they stop, die and come back."""

import signal
import threading
from functools import partial
from pathlib import Path

import pytest

from tests.service.rig import Daemon, has_ended, links_reports, wait_for
from tests.support import lossy_field, make_network
from wakeplan.bus.client import MeshClient
from wakeplan.control.events import PlanReady, Replan, RequestPlan
from wakeplan.planning.options import PlanOptions
from wakeplan.service import worker
from wakeplan.service.jobs import Answer, Warm
from wakeplan.service.mailbox import Mailbox
from wakeplan.service.planner import Planner
from wakeplan.service.tally import Tally

LINE = make_network([("gw", "a"), ("a", "b")])


def report(daemon, network):
    with MeshClient(daemon.endpoints) as client:
        for message in links_reports(network):
            client.send(message)


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)]
)
def test_no_process_is_left(tmp_path, number, status):
    with Daemon(tmp_path) as daemon:
        wait_for(lambda: daemon.logged("planner_ready"))
        planner = daemon.worker()
        # A stopped worker stands for one that is deep in a job and reads no input.
        planner.suspend()
        assert daemon.stop(number) == status
        wait_for(lambda: has_ended(planner))
        assert bool(daemon.logged("stopped")) == (status == 0)


def test_a_stuck_worker_blocks_nothing_and_a_dead_one_is_replaced(tmp_path):
    # Its pickle is larger than a pipe holds.
    field = lossy_field(200)
    with Daemon(tmp_path, "--deadline", 60) as daemon:
        first = daemon.worker()
        first.suspend()
        report(daemon, field)
        wait_for(lambda: daemon.status()["planning"])
        assert daemon.fetch("/healthz")[0] == 200

        first.kill()
        wait_for(lambda: daemon.status()["routed"] == 199)

        status = daemon.status()
        assert (status["planner"]["restarts"], status["counters"]["plans_failed"]) == (1, 1)
        assert daemon.worker().pid != first.pid


def test_the_default_strategy_plans_and_its_solvers_stay_out_of_the_daemon(tmp_path):
    with Daemon(tmp_path, strategy="lifetime") as daemon:
        report(daemon, LINE)
        wait_for(lambda: daemon.status()["routed"] == 2)
        for page in ("/metrics", "/api/network", "/api/plan"):
            assert daemon.fetch(page)[0] == 200
        loaded = {part for each in daemon.process.memory_maps() for part in Path(each.path).parts}
        assert "zmq" in loaded
        assert loaded.isdisjoint({"numba", "llvmlite", "scipy", "highspy", "matplotlib"})


def test_bfs_stands_in_until_the_worker_is_warm():
    warm = threading.Event()
    cold = worker._answer(
        RequestPlan(1, LINE, PlanOptions(settings={"unknown_to_bfs": 1}), None, "join"), warm
    )
    assert (cold.stand_in, cold.event.plan.strategy) == (True, "bfs")
    warm.set()
    later = worker._answer(RequestPlan(2, LINE, PlanOptions(strategy="cds"), None, "join"), warm)
    assert (later.stand_in, later.event.plan.strategy) == (False, "cds")


READY, AGAIN = PlanReady(1, None), Replan("planner ready")
answer = partial(Answer, READY, 0.1)


@pytest.mark.parametrize(
    ("messages", "events"),
    [
        ([answer(stand_in=True)], [READY]),
        ([answer(stand_in=True), Warm(9)], [READY, AGAIN]),
        ([Warm(9), answer(stand_in=True), answer(stand_in=False)], [READY, AGAIN, READY]),
        ([Warm(9), answer(stand_in=False)], [READY]),
    ],
)
def test_a_stand_in_is_followed_by_one_replan(messages, events):
    delivered, mailbox = [], Mailbox()
    planner = Planner(PlanOptions(), mailbox, Tally(), delivered.append)
    for message in messages:
        planner._on_message(message)
    mailbox.close()
    assert delivered == events
