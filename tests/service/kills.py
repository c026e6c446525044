"""Scripted motes on the real bus, which check the rules while their daemon is killed."""

import json
import random
import signal
import time
from collections import Counter
from itertools import combinations, product
from math import dist

from tests.service.rig import PATIENCE_S, Daemon, links_reports
from tests.support import make_network
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.messages import AppliedReport, Clock
from wakeplan.formats.plan_file import plan_from_dict
from wakeplan_nodes.rules import Rules

DEADLINE_S, CONFIDENCE = 10.0, 0.99
FLAGS = ("--sim-time", "--deadline", DEADLINE_S, "--confidence", CONFIDENCE)


def grid(seed, side=4):
    """Each node hears up to eight others, so there is always another way round."""
    draw = random.Random(seed)
    names = {(x, y): f"n{x}{y}" if x or y else "gw" for x, y in product(range(side), repeat=2)}
    pairs = [(a, b) for a, b in combinations(names, 2) if dist(a, b) < 1.5]
    return make_network([(names[a], names[b], draw.uniform(0.9, 1)) for a, b in pairs])


class Motes:
    """One step is a second of simulated time. A schedule may be lost, doubled or late."""

    def __init__(self, daemon, client, seed, loss):
        self.daemon, self._client, self._loss = daemon, client, loss
        self.network, self._draw = grid(seed), random.Random(seed)
        self.running, self.published, self.counts = {}, {}, Counter()
        self._rules = Rules(self.running, self.network.gateways)
        self._in_flight, self._now_s, self._drained = [], 0, []
        self._promised = False

    def join(self):
        self._client.send(Clock(time_s=0))
        for report in links_reports(self.network):
            self._client.send(AppliedReport(node=report.node, version=0))
            self._client.send(report)
        self.settle()
        self._promised = True
        self._check()

    def step(self):
        self._now_s += 1
        self._client.send(Clock(time_s=self._now_s))
        self.listen(0.01)
        due = [schedule for at_s, schedule in self._in_flight if at_s <= self._now_s]
        self._in_flight = [each for each in self._in_flight if each[0] > self._now_s]
        for schedule in due:
            if schedule.version > self._version(schedule.node):
                self.running[schedule.node] = schedule
                self._check()
                self._report(schedule.node)
        for node in self._draw.sample(list(self.network.nodes), 2):
            self._report(node)

    def listen(self, timeout_s):
        for schedule in self._client.receive(timeout_s):
            content = schedule.interval_s, schedule.routes, schedule.sensing
            first = self.published.setdefault((schedule.node, schedule.version), content)
            assert first == content, f"a version was reused: {schedule}"
            is_lost = self._draw.random() < self._loss
            self.counts.update(received=1, lost=int(is_lost))
            for _ in range(0 if is_lost else self._draw.choice((1, 1, 1, 2))):
                late_s = self._draw.choice((0, 0, 1, 3, self._draw.randrange(40)))
                self._in_flight.append((self._now_s + late_s, schedule))

    def until(self, condition):
        until_s = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < until_s, "the condition never held"
            self.step()

    def settle(self):
        """Until the rollout is over, and every mote runs the last schedule that it was sent."""
        self.until(self._is_settled)

    def reroute(self):
        """Drains a relay, and gives back the one that was drained before."""
        parents = {route.parent for each in self.running.values() for route in each.routes}
        relay = self._draw.choice(sorted(parents - {"gw", *self._drained} or parents - {"gw"}))
        for action, node in [*(("undrain", old) for old in self._drained), ("drain", relay)]:
            call(self.daemon.endpoints, "node", {"action": action, "node": node}, PATIENCE_S)
        self._drained = [relay]
        self.until(lambda: not self.daemon.status()["planning"])

    def kill_in_a_rollout(self):
        """Gives the stage that the daemon last told of, a moment before its end."""
        self.until(lambda: self.daemon.status()["strategy"])
        if self._draw.random() < 0.5:
            self.reroute()
        while True:
            for _ in range(self._draw.randrange(40)):
                self.step()
            if (stage := self.daemon.status()["rollout_stage"]) != "idle":
                break
            self.reroute()
        # The daemon is still at work on this step's reports, or on the clock that follows them.
        self.step()
        self._client.send(Clock(time_s=self._now_s + 0.5))
        time.sleep(self._draw.uniform(0, 0.004))
        assert self.daemon.stop(signal.SIGKILL) == -signal.SIGKILL
        return stage

    def _is_settled(self):
        status = self.daemon.status()
        motes = [node for node in status["nodes"] if node["id"] != "gw"]
        return (
            (status["planning"], status["rollout_stage"]) == (False, "idle")
            and len(motes) == status["states"]["served"] == len(self.network.nodes) - 1
            and all(0 < self._version(each["id"]) == each["version_sent"] for each in motes)
            and all(version <= self._version(node) for node, version in self.published)
        )

    def _version(self, node):
        return self.running[node].version if node in self.running else 0

    def _report(self, node):
        self._client.send(AppliedReport(node=node, version=self._version(node)))

    def _check(self):
        self.counts.update(checked=1, checked_since_joining=int(self._promised))
        assert [str(breach) for breach in self._rules.breaches(self.running)] == []
        for node in self.network.nodes.keys() - {"gw"} if self._promised else ():
            way = self._rules.way(node, "gw")
            assert self._rules.is_on_time(self.network, way, DEADLINE_S, CONFIDENCE), way


def run_kills(folder, kills, seed, loss=0.3):
    """Gives the motes' counts, and how many kills fell in each stage."""
    daemon, stages = Daemon(folder, *FLAGS), Counter()
    with MeshClient(daemon.endpoints) as client:
        motes = Motes(daemon, client, seed, loss)
        for life in range(kills):
            with daemon:
                if life == 0:
                    motes.join()
                stages[motes.kill_in_a_rollout()] += 1
            assert not daemon.logged("state_damaged")
        with daemon:
            motes.until(lambda: _has_weighed_a_plan(daemon))
            motes.settle()
            _assert_the_plan_runs(motes)
        # That last kill found no rollout under way.
        before = set(motes.published)
        with daemon:
            motes.until(lambda: _has_weighed_a_plan(daemon))
            motes.settle()
            assert daemon.status()["counters"]["schedules_sent"] == 0
            assert set(motes.published) == before
    return motes.counts + Counter(versions=len(before)), stages


def _has_weighed_a_plan(daemon):
    return daemon.logged("plan_kept") or daemon.logged("plan_adopted")


def _assert_the_plan_runs(motes):
    (phase,) = plan_from_dict(json.loads(motes.daemon.fetch("/api/plan")[1])).phases
    for node, parent in phase.trees[0].parents.items():
        schedule = motes.running[node]
        assert schedule.routes[0].parent == parent
        assert schedule.interval_s == phase.intervals.get(node)
