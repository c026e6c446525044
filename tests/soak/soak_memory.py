"""Ten million reports through decoding, intake and the controller, in one process."""

import os
import random
from dataclasses import dataclass
from itertools import cycle, islice
from time import process_time

import psutil

from tests.soak.socketless import Socketless
from wakeplan.bus.messages import (
    AppliedReport,
    Clock,
    EnergyReport,
    EventReport,
    Heard,
    LinksReport,
)
from wakeplan.bus.wire import encode
from wakeplan.control.settings import ControlSettings
from wakeplan.planning.options import PlanOptions

_SIDE = 14
# Short, for the controller reviews links by the clock, and that would take most of the run.
_ROUND_S = 0.02
_ROUNDS_PER_BOOT = 40
# A report from the boot before is stale, so it takes three to go round.
_BOOTS = 3
_SAMPLES = 10
# After the first fifth. Over eight million reports, a leak of one byte each breaks it.
MOST_GROWTH_BYTES = 4 * 2**20


@dataclass
class Run:
    resident_bytes: list[int]
    daemon: Socketless
    cpu_s: float

    @property
    def growth_bytes(self):
        return max(self.resident_bytes[1:]) - self.resident_bytes[1]


def grid_rounds(seed):
    """A grid whose nodes each report once a round, reboot now and then, and repeat themselves."""
    draw, nodes = random.Random(seed), range(_SIDE**2)
    near = [
        [b for b in nodes if abs(a % _SIDE - b % _SIDE) + abs(a // _SIDE - b // _SIDE) == 1]
        for a in nodes
    ]
    for turn in range(_BOOTS * _ROUNDS_PER_BOOT):
        reports = []
        for node in nodes:
            boot, seq = divmod(turn + node, _ROUNDS_PER_BOOT)
            head, kind = {"node": str(node), "boot": boot % _BOOTS, "seq": seq}, turn % 4
            if kind == 0:
                heard = tuple(Heard(node=str(b), prr=draw.uniform(0.9, 0.95)) for b in near[node])
                report = LinksReport(**head, heard=heard, gateway=node == 0)
            elif kind == 1:
                report = EnergyReport(**head, energy_j=20_000 - 0.1 * turn)
            elif kind == 2:
                report = EventReport(**head, delay_s=draw.uniform(0, 10))
            else:
                report = AppliedReport(**head)
            reports += [encode(report)] * (2 if draw.random() < 0.01 else 1)
        yield reports


def dated(rounds):
    for turn, reports in enumerate(cycle(rounds)):
        yield encode(Clock(time_s=turn * _ROUND_S))
        yield from reports


def run(messages, seed=0):
    daemon = Socketless(ControlSettings(options=PlanOptions(strategy="bfs"), period_s=60))
    stream, resident, started_s = dated(list(grid_rounds(seed))), [], process_time()
    for _ in range(_SAMPLES):
        daemon.feed(islice(stream, messages // _SAMPLES))
        resident.append(psutil.Process().memory_info().rss)
        print(f"{len(resident)} of {_SAMPLES}: {resident[-1] / 2**20:.1f} MiB", flush=True)
    return Run(resident, daemon, process_time() - started_s)


def main():
    done = run(int(os.environ.get("WAKEPLAN_SOAK_REPORTS", 10_000_000)))
    daemon, tally = done.daemon, done.daemon.tally
    print(
        f"{sum(tally.reports.values())} accepted, {sum(tally.rejected.values())} rejected, "
        f"{daemon.done['RequestPlan']} plans, {daemon.now_s:.0f} simulated seconds, "
        f"{done.cpu_s:.0f} s of CPU"
    )
    assert done.growth_bytes < MOST_GROWTH_BYTES
