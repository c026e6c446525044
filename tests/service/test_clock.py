import time

from tests.service.rig import Daemon, links_reports, wait_for
from tests.support import make_network
from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import Clock
from wakeplan.service.clock import SimulatedClock, WallClock


def test_a_step_of_the_system_clock_is_not_followed(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1000.0)
    monkeypatch.setattr(time, "monotonic", lambda: 5.0)
    clock = WallClock()
    monkeypatch.setattr(time, "time", lambda: 2e9)
    monkeypatch.setattr(time, "monotonic", lambda: 7.0)
    assert (clock.now_s(), clock.lag_s()) == (1002, 2e9 - 1002)


def test_simulated_time_never_goes_back_and_outlasts_a_fleet():
    clock, times_s = SimulatedClock(), []
    for reading_s in (100, 99, 101, 0, 3):
        clock.follow(reading_s)
        times_s.append(clock.now_s())
    assert times_s == [100, 100, 101, 101, 104]


def test_reports_that_come_just_before_the_first_clock_are_dated_by_it(tmp_path):
    with Daemon(tmp_path, "--sim-time") as daemon, MeshClient(daemon.endpoints) as client:
        for message in (*links_reports(make_network([("gw", "a")])), Clock(time_s=1e6)):
            client.send(message)
        wait_for(lambda: daemon.status()["bus"]["reports"] == 3)
        assert [node["last_heard_s"] for node in daemon.status()["nodes"]] == [1e6, 1e6]
