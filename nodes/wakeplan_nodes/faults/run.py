"""One seed's run: the mesh settles, and then episodes of faults follow each other."""

from dataclasses import dataclass, field
from random import Random

from wakeplan.control.settings import ControlSettings
from wakeplan.model.network import Network
from wakeplan_nodes.faults.injector import Injector
from wakeplan_nodes.faults.referee import PromiseBroken, Referee
from wakeplan_nodes.faults.script import MEND_PERIODS, Episode, Fault, draw_episode
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.radio.alarms import AlarmCounts
from wakeplan_nodes.radio.mesh import REPORT_PERIOD_S

# Beside the radio's own losses, this share of schedules is lost, and as many are late or doubled.
_SCHEDULE_TROUBLE = 0.1
_LOOKS_PER_PERIOD = 2


@dataclass(slots=True)
class FaultRun:
    """`failure` names the promise that was broken, if one was. `story` tells what led to it."""

    seed: int
    duration_s: float = 0.0
    failure: str | None = None
    story: list[str] = field(default_factory=list)
    schedules_checked: int = 0
    # For each episode, its kinds of fault, and the time from its end until the mesh stayed whole.
    mendings: list[tuple[tuple[str, ...], float]] = field(default_factory=list)
    alarms: AlarmCounts | None = None


def run_with_faults(
    network: Network,
    settings: ControlSettings,
    seed: int,
    duration_s: float,
    report_period_s: float = REPORT_PERIOD_S,
) -> FaultRun:
    """Starts episodes until `duration_s`, and sees the last one through."""
    loop = ClosedLoop(network, settings, seed=seed, report_period_s=report_period_s)
    loop.schedule_trouble = _SCHEDULE_TROUBLE
    return _Trial(loop, FaultRun(seed), report_period_s).run(duration_s)


class _Trial:
    def __init__(self, loop: ClosedLoop, result: FaultRun, report_period_s: float) -> None:
        self._loop, self._result, self._period_s = loop, result, report_period_s
        self._referee = Referee(loop)
        self._injector = Injector(loop, self._referee.on_boot)

    def run(self, duration_s: float) -> FaultRun:
        agenda, result = self._loop.agenda, self._result
        random, silence_s = Random(f"faults {result.seed}"), self._loop.settings.silence_s
        try:
            agenda.run_until(MEND_PERIODS * self._period_s)
            self._referee.end_episode()
            while agenda.now_s < duration_s or not result.mendings:
                self._play(draw_episode(random, agenda.now_s, self._period_s, silence_s))
        except PromiseBroken as broken:
            result.failure = f"at {agenda.now_s:.0f} s: {broken}"
        result.duration_s, result.alarms = agenda.now_s, self._loop.mesh.alarms.counts(agenda.now_s)
        result.schedules_checked = self._referee.schedules_checked
        return result

    def _play(self, episode: Episode) -> None:
        agenda = self._loop.agenda
        for fault in episode.faults:
            agenda.at(fault.at_s, self._strike, fault)
        agenda.run_until(episode.over_s)
        whole_s, step_s = agenda.now_s, self._period_s / _LOOKS_PER_PERIOD
        while agenda.now_s < episode.mended_s:
            if any(self._referee.unmended()):
                whole_s = agenda.now_s + step_s
            agenda.run_until(min(agenda.now_s + step_s, episode.mended_s))
        self._referee.end_episode()
        kinds = tuple(fault.kind for fault in episode.faults)
        self._result.mendings.append((kinds, min(whole_s, agenda.now_s) - episode.over_s))

    def _strike(self, fault: Fault) -> None:
        if fault.kind == "state loss":
            self._referee.on_state_loss()
        struck = self._injector.strike(fault)
        if fault.kind in ("fade", "partition"):
            self._referee.on_fade(struck)
        whom = f" of {' and '.join(struck)}" if struck and fault.kind != "partition" else ""
        lasting = f" for {fault.lasts_s:.0f} s" if fault.lasts_s else ""
        self._result.story.append(f"at {fault.at_s:.0f} s: {fault.kind}{whom}{lasting}")
