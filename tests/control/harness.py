"""Obedient nodes with no radio, joined to a controller in memory. Tests choose what arrives."""

from collections import Counter
from dataclasses import replace

from wakeplan.bus.messages import AppliedReport, EnergyReport, Heard, LinksReport, Schedule
from wakeplan.control.controller import Controller
from wakeplan.control.events import AnnouncePlan, PlanReady, RequestPlan, Save, Tick
from wakeplan.control.settings import ControlSettings
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan

# "a" is the better relay, and "b" the spare.
DIAMOND = [("gw", "a"), ("gw", "b", 0.9), ("a", "c"), ("b", "c", 0.9), ("c", "d")]


class Harness:
    def __init__(self, network, *, planner=None, silence_s=12_600.0, period_s=86_400.0, **options):
        self.network, self.now_s = network, 0.0
        self.settings = ControlSettings(
            options=PlanOptions(**{"strategy": "bfs", **options}),
            site=network,
            silence_s=silence_s,
            period_s=period_s,
        )
        self.controller = Controller(self.settings)
        self.planner = planner or (
            lambda job: plan(job.network, job.options, previous=job.previous)
        )
        self.running, self.in_flight, self.actions, self.store = {}, [], [], {}
        self.seq, self.boot = Counter(), Counter()
        self.plan = None

    def restart(self, *, keep_state=True, **changes):
        self.store = self.store if keep_state else {}
        self.settings = replace(self.settings, **changes)
        self.controller = Controller(self.settings, dict(self.store))

    def tell(self, event):
        for action in self.controller.handle(self.now_s, event):
            self.actions.append(action)
            if isinstance(action, Schedule):
                self.in_flight.append(action)
            elif isinstance(action, Save):
                self.store = {k: v for k, v in {**self.store, **action.records}.items() if v}
            elif isinstance(action, AnnouncePlan):
                self.plan = action.plan
            elif isinstance(action, RequestPlan):
                self.tell(PlanReady(action.job, self.planner(action)))

    def wait(self, seconds):
        until_s = self.now_s + seconds
        while self.controller.next_tick_s <= until_s:
            self.now_s = max(self.now_s, self.controller.next_tick_s)
            self.tell(Tick())
        self.now_s = until_s

    def head(self, node):
        self.seq[node] += 1
        schedule = self.running.get(node)
        return {
            "node": node,
            "boot": self.boot[node],
            "seq": self.seq[node],
            "version": schedule.version if schedule else 0,
            "parent": schedule.routes[0].parent if schedule and schedule.routes else None,
        }

    def report(self, nodes=None):
        for node in self.network.nodes if nodes is None else nodes:
            prr = self.network.prr
            heard = tuple(Heard(node=src, prr=prr[src, dst]) for src, dst in prr if dst == node)
            self.tell(LinksReport(**self.head(node), heard=heard))

    def energy(self, node, **reading):
        self.tell(EnergyReport(**self.head(node), **reading))

    def apply(self, schedule):
        """Says whether the node took it."""
        before = self.running.get(schedule.node)
        if before is not None and before.version >= schedule.version:
            return False
        self.running[schedule.node] = schedule
        return True

    def confirm(self, node):
        self.tell(AppliedReport(**self.head(node)))

    def settle(self, deaf=()):
        """Delivers and confirms everything until nothing more is sent."""
        self.wait(2.0)
        while self.in_flight:
            arrived, self.in_flight = self.in_flight, []
            for schedule in arrived:
                if schedule.node not in deaf and self.apply(schedule):
                    self.confirm(schedule.node)
            self.wait(0.1)

    def start(self):
        self.report()
        self.settle()
        return self

    def run(self, hours, silent=()):
        """Reports every hour, as motes do."""
        for _ in range(hours):
            self.wait(3600)
            self.report([node for node in self.network.nodes if node not in silent])
            self.settle(deaf=silent)

    def parent(self, node):
        return self.running[node].routes[0].parent

    def states(self):
        return {node.id: node.state for node in self.controller.snapshot(self.now_s).nodes}

    def count(self, kind):
        return sum(isinstance(action, kind) for action in self.actions)


def faded(network, a, b, prr):
    return replace(network, prr={**network.prr, (a, b): prr, (b, a): prr})
