"""A client written from docs/bus.md with pyzmq and msgpack alone, against the real daemon."""

import re
import signal
import subprocess
import sys
import time

import msgpack
import pytest
import zmq

from tests.service.rig import PATIENCE_S, Daemon
from tests.support import ROOT

# The leaf is out of the gateway's reach, and either relay can carry it.
DIAMOND = {
    "gw": ["left", "right"],
    "left": ["gw", "shed/leaf"],
    "right": ["gw", "shed/leaf"],
    "shed/leaf": ["left", "right"],
}
LEAF = "shed/leaf"


class Motes:
    """Each round is one simulated second, in which every living mote sends its table."""

    def __init__(self, endpoints, boot=1):
        self.context = zmq.Context()
        self.reports = self.context.socket(zmq.XPUB)
        self.reports.connect(endpoints.reports)
        self.schedules = self.context.socket(zmq.SUB)
        self.schedules.subscribe(b"schedule/")
        self.schedules.connect(endpoints.schedules)
        assert self.reports.poll(PATIENCE_S * 1000)
        self.living = set(DIAMOND)
        self.seq = dict.fromkeys(DIAMOND, 0)
        self.running = {}
        self.seen = {}
        self.boot = boot
        self.time_s = 0

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.context.destroy(linger=0)

    def send(self, topic, **body):
        self.reports.send_multipart([topic.encode(), msgpack.packb({"v": 1, **body})])

    def report(self, kind, node, **keys):
        self.seq[node] += 1
        version = self.running.get(node, {}).get("version", 0)
        topic = f"report/{kind}/{node.replace('%', '%25').replace('/', '%2F')}/"
        self.send(topic, node=node, boot=self.boot, seq=self.seq[node], version=version, **keys)

    def run_until(self, condition):
        until_s = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < until_s, self.running
            self.time_s += 1
            self.send("clock/", time_s=self.time_s)
            for node in sorted(self.living):
                heard = [{"node": other, "prr": 0.95} for other in DIAMOND[node]]
                self.report("links", node, heard=heard, gateway=node == "gw")
            while self.schedules.poll(20):
                self.take(msgpack.unpackb(self.schedules.recv_multipart()[1]))

    def take(self, schedule):
        node, version = schedule["node"], schedule["version"]
        orders = schedule["interval_s"], schedule["routes"]
        assert self.seen.setdefault((node, version), orders) == orders, "a version was reused"
        is_newer = version > self.running.get(node, {}).get("version", 0)
        if node in self.living and is_newer:
            self.running[node] = schedule
            self.report("applied", node)

    def parent(self, node):
        routes = self.running.get(node, {}).get("routes")
        return routes[0]["parent"] if routes else None

    def all_routed(self):
        return all(self.parent(node) in self.living for node in self.living - {"gw"})


@pytest.mark.parametrize("flags", [("--silence", 2), ("--silence", 20, "--sim-time")], ids=str)
def test_motes_get_schedules_and_new_routes_when_a_relay_falls_silent(tmp_path, flags):
    with Daemon(tmp_path, *flags) as daemon, Motes(daemon.endpoints) as motes:
        motes.run_until(motes.all_routed)
        relay = motes.parent(LEAF)
        (other,) = {"left", "right"} - {relay}
        assert motes.parent(relay) == "gw"
        assert 0 < motes.running[relay]["interval_s"] < 5
        assert motes.running[LEAF]["interval_s"] is None

        motes.living.remove(relay)
        motes.run_until(motes.all_routed)

        assert motes.parent(LEAF) == other
        route = motes.running[LEAF]["routes"][0]
        assert 0 < motes.running[other]["interval_s"] <= route["parent_interval_s"] < 5
        states = {node["id"]: node["state"] for node in daemon.status()["nodes"]}
        assert states == {"gw": "gateway", relay: "dead", other: "served", LEAF: "served"}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda n: n.name)
def test_versions_outlast_a_restart(tmp_path, number):
    daemon = Daemon(tmp_path, "--silence", 20, "--sim-time")
    with daemon, Motes(daemon.endpoints) as before:
        before.run_until(before.all_routed)
        daemon.stop(number)

    # The motes have rebooted, so only the store knows their versions, and the leaf's relay is gone.
    with daemon, Motes(daemon.endpoints, boot=2) as after:
        after.seen, after.time_s = dict(before.seen), before.time_s
        after.living.remove(before.parent(LEAF))
        after.run_until(after.all_routed)

    for node in after.living - {"gw"}:
        assert after.running[node]["version"] > before.running[node]["version"]


def test_the_client_on_the_bus_page_runs(tmp_path):
    page = (ROOT / "docs" / "bus.md").read_text()
    script = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    with Daemon(tmp_path) as daemon:
        script = script.replace("tcp://127.0.0.1:5550", daemon.endpoints.reports)
        script = script.replace("tcp://127.0.0.1:5551", daemon.endpoints.schedules)
        done = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, timeout=PATIENCE_S
        )
    assert done.returncode == 0, done.stderr
    assert "b sends to a" in done.stdout
