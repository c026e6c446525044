"""From a bag to a running daemon."""

import time
from collections.abc import Callable
from itertools import chain

from msgspec.structs import replace

from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import AdapterReport, Clock, NodeReport
from wakeplan.bus.selection import Selection
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError
from wakeplan.service.bags.conduct import study_conduct
from wakeplan.service.bags.operating import recorded_settings
from wakeplan.service.bags.stand_ins import StandIns
from wakeplan.service.bags.timeline import Moment, Timeline

_STEP_WALL_S = 0.02
_BOOTS = 2**63


class Player:
    """Sends the selected reports, the time for a daemon with --sim-time, and confirmations."""

    def __init__(self, timeline: Timeline, selection: Selection, rate: float) -> None:
        self._timeline, self._selection, self._rate = timeline, selection, rate
        self._conducts, self._opening = study_conduct(timeline), timeline.opening()
        if not any(map(self._is_played, timeline)):
            raise InputError(f"{timeline.bag.name} has no report to play")
        self._silence_s = (recorded_settings(timeline) or ControlSettings()).silence_s
        # The clock starts at 0, by which a daemon knows a new fleet, and runs on from pass to pass.
        self._played_s = 0.0

    def play(self, client: MeshClient, should_stop: Callable[[], bool]) -> int:
        """One pass. Gives the number of reports, when the daemon has taken them all."""
        timeline, stand_ins = self._timeline, StandIns(self._conducts, self._silence_s)
        now_s, offset_s = timeline.start_s, self._played_s - timeline.start_s
        boots_before, count = time.time_ns() // 1000, 0

        def advance(to_s: float, wait_s: float) -> None:
            nonlocal now_s
            for schedule in client.receive(wait_s):
                stand_ins.send(now_s, schedule)
            if to_s > now_s:
                now_s, self._played_s = to_s, to_s + offset_s
                client.send(Clock(time_s=self._played_s))
            for confirmation in stand_ins.confirmations(now_s):
                client.send(confirmation)

        client.send(Clock(time_s=self._played_s))
        began_s = time.monotonic()
        for moment in chain(self._opening, timeline):
            while not should_stop():
                wall_s = (time.monotonic() - began_s) * self._rate
                if wall_s >= moment.wall_s:
                    break
                wait_s = min((moment.wall_s - wall_s) / self._rate, _STEP_WALL_S)
                advance(now_s if timeline.is_simulated else wall_s, wait_s)
            else:
                break
            advance(moment.time_s, 0)
            if self._is_played(moment):
                report = moment.message
                if isinstance(report, NodeReport):
                    report = _in_a_new_boot(stand_ins.restate(report), boots_before)
                client.send(report)
                count += 1
        client.send_confirmed(AdapterReport(name="bag-play", retired=True))
        return count

    def _is_played(self, moment: Moment) -> bool:
        is_report = isinstance(moment.message, NodeReport | AdapterReport)
        return is_report and self._selection.matches(moment.topic)


def _in_a_new_boot(report: NodeReport, boots_before: int) -> NodeReport:
    """A daemon that has heard an earlier pass would otherwise drop the report as a duplicate."""
    if report.boot is None:
        return replace(report, seq=None)
    return replace(report, boot=(boots_before + report.boot) % _BOOTS)
