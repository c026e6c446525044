"""A real worker that hangs, or that is told of another strategy."""

import threading
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

from tests.service.rig import Daemon, has_ended, links_reports, wait_for
from tests.support import make_network
from wakeplan.bus.client import MeshClient, call
from wakeplan.control.events import RequestPlan
from wakeplan.planning.options import PlanOptions
from wakeplan.service import planner as planner_module
from wakeplan.service.mailbox import Mailbox
from wakeplan.service.planner import Planner
from wakeplan.service.tally import Tally
from wakeplan.service.worker import _answer

LINE = make_network([("gw", "a"), ("a", "b")])
BFS = PlanOptions(strategy="bfs")

# Python runs this as the daemon and each worker start. While the file `hang` exists, the daemon
# allows a job one second and the strategy never ends.
SITE = """
import os, sys
from wakeplan.planning import planner
from wakeplan.service import planner as service
hangs = lambda: os.path.exists(os.path.join(os.path.dirname(__file__), "hang"))
real_plan, real_submit = planner.plan, service.Planner.submit
def plan(*args, **options):
    while hangs():
        pass
    return real_plan(*args, **options)
def submit(self, request):
    service._PATIENCE_S = 1 if hangs() else 900
    real_submit(self, request)
    service._PATIENCE_S = 900
planner.plan, service.Planner.submit = plan, submit
"""


class Bench:
    def __init__(self, mailbox):
        self.mailbox, self.tally, self.events = mailbox, Tally(), []
        self.planner = Planner(BFS, mailbox, self.tally, self.events.append)

    def until(self, condition):
        wait_for(lambda: self.planner.keep_running() or self.mailbox.do_work() or condition())

    def stopped_worker(self):
        self.until(lambda: self.planner.warm)
        worker = psutil.Process(self.planner._process.pid)
        worker.suspend()
        return worker


@pytest.fixture
def bench():
    with closing(Mailbox()) as mailbox, closing((bench := Bench(mailbox)).planner):
        yield bench


def test_a_stopped_worker_is_replaced_and_the_next_job_gets_longer(bench, monkeypatch):
    worker = bench.stopped_worker()
    with monkeypatch.context() as patch:
        patch.setattr(planner_module, "_PATIENCE_S", 0.1)
        bench.planner.submit(RequestPlan(1, LINE, BFS, None, "join"))
    bench.until(lambda: bench.events)
    assert bench.events.pop().error == "the planner gave no answer in time"
    assert has_ended(worker)

    bench.until(lambda: bench.planner.warm)
    bench.planner.submit(RequestPlan(2, LINE, replace(BFS, time_limit_s=1000), None, "retry"))
    assert bench.planner.wait_s() == pytest.approx(2 * (900 + 4 * 1000), abs=100)
    bench.until(lambda: bench.events)
    assert (bench.events[0].plan.strategy, bench.tally.planner_restarts) == ("bfs", 1)


def test_another_strategy_gets_a_new_worker_and_the_open_job(bench):
    worker = bench.stopped_worker()
    bench.planner.submit(RequestPlan(1, LINE, BFS, None, "join"))
    bench.planner.configure(replace(BFS, deadline_s=9))
    assert not has_ended(worker)
    bench.planner.configure(PlanOptions(strategy="cds"))
    bench.until(lambda: bench.events)
    (event,) = bench.events
    assert (event.job, event.plan.strategy, bench.tally.planner_restarts) == (1, "cds", 0)
    assert has_ended(worker)


def test_the_plan_in_force_outlasts_an_endless_strategy(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SITE)
    daemon = Daemon(tmp_path, env={"PYTHONPATH": str(tmp_path)})
    with daemon, MeshClient(daemon.endpoints) as client:
        for report in links_reports(LINE):
            client.send(report)
        wait_for(lambda: daemon.status()["routed"] == 2)
        worker, plan = daemon.worker(), daemon.fetch("/api/plan")

        (tmp_path / "hang").touch()
        call(daemon.endpoints, "replan")
        assert wait_for(lambda: daemon.logged("planner_lost"))[0]["cause"].endswith("in time")
        assert (daemon.fetch("/api/plan"), daemon.status()["routed"]) == (plan, 2)
        assert daemon.status()["planner"]["failing"]

        (tmp_path / "hang").unlink()
        wait_for(lambda: daemon.logged("plan_kept"))
        assert not daemon.status()["planner"]["failing"]
        assert has_ended(worker)


def test_no_stand_in_replaces_the_plan_in_force_while_the_search_compiles():
    options, waits_s = PlanOptions(strategy="energy"), []

    class Compiling(threading.Event):
        """Takes longer than any bounded wait."""

        def wait(self, timeout=None):
            waits_s.append(timeout)
            if timeout is None:
                self.set()

    first = _answer(RequestPlan(1, LINE, options, None, "join"), Compiling())
    assert (first.stand_in, first.event.plan.strategy, waits_s) == (True, "bfs", [])
    in_force = replace(first.event.plan, strategy="energy")
    later = _answer(RequestPlan(2, LINE, options, in_force, "period"), Compiling())
    assert (later.stand_in, later.event.plan.strategy) == (False, "energy")
