"""What a bag shows of each node: when it was heard, and how it answered its schedules."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf
from statistics import median_low
from typing import NamedTuple

from wakeplan.bus.messages import NodeReport, Schedule
from wakeplan.service.bags.timeline import Moment

# A schedule that went out this shortly before the bag ends has not failed: it was cut short.
_BENEFIT_OF_DOUBT_S = 60.0
# Where the bag holds no confirmation at all.
_DEFAULT_LAG_S = 1.0


class _Sent(NamedTuple):
    schedule: Schedule
    time_s: float
    reports_before: int


class _Trial(NamedTuple):
    """A recorded schedule, from when the node could have had it until it confirmed, if ever.

    `was_ignored` says that the node was heard in between, and so was alive.
    """

    start_s: float
    end_s: float
    was_ignored: bool


class Conduct:
    """One node that takes schedules."""

    def __init__(self) -> None:
        self._heard_s: list[float] = []
        self._versions: list[int] = []
        self._sent: dict[int, _Sent] = {}
        self._trials: list[_Trial] = []
        self._usual_lag_s = _DEFAULT_LAG_S
        self._bag_end_s = 0.0

    def schedule(self, version: int) -> Schedule | None:
        sent = self._sent.get(version)
        return sent.schedule if sent else None

    def confirmation_s(self, sent_s: float, *, hold: bool, silence_s: float) -> float:
        """When the node would confirm a schedule sent at `sent_s`; infinity for never."""
        time_s = self._next_heard_s(sent_s) if hold else sent_s
        if time_s == inf:
            return inf
        index = bisect_right(self._trials, time_s, key=lambda trial: trial.start_s)
        before = self._trials[index - 1] if index else None
        after = self._trials[index] if index < len(self._trials) else None
        if before and time_s < before.end_s:
            return before.end_s
        is_nearer = after and (not before or after.start_s - time_s < time_s - before.end_s)
        # Nobody knows when a node began to ignore its schedules, only that it did by then.
        if after and is_nearer and after.was_ignored:
            time_s += after.end_s - after.start_s
        else:
            time_s += self._usual_lag_s
        # A confirmation is a sign of life, and must not hide a death.
        return self._next_heard_s(time_s) if self._gap_s(time_s) > silence_s else time_s

    def hear(self, time_s: float, version: int) -> None:
        self._heard_s.append(time_s)
        self._versions.append(version)

    def send(self, time_s: float, schedule: Schedule) -> None:
        self._sent.setdefault(schedule.version, _Sent(schedule, time_s, len(self._heard_s)))

    def conclude(self, bag_end_s: float) -> float | None:
        """Call it after the last message. Gives the node's usual lag, if it confirmed anything."""
        self._bag_end_s = bag_end_s
        self._trials = sorted(self._find_trials()) if self._heard_s else []
        lags_s = [trial.end_s - trial.start_s for trial in self._trials if trial.end_s < inf]
        return median_low(lags_s) if lags_s else None

    def expect(self, lag_s: float) -> None:
        self._usual_lag_s = lag_s

    def _find_trials(self) -> Iterator[_Trial]:
        heard_s, versions = self._heard_s, self._versions
        for version, (schedule, start_s, first) in self._sent.items():
            # A recorder is greeted with each node's latest schedule, however long it has run it.
            if versions[max(0, first - 1)] >= version:
                continue
            if schedule.hold:
                if first == len(heard_s):
                    continue
                start_s = heard_s[first]
            last = next((i for i in range(first, len(versions)) if versions[i] >= version), None)
            end = len(versions) if last is None else last
            # The report that fetches a held schedule cannot yet confirm it.
            was_ignored = end - first > schedule.hold
            if last is not None:
                yield _Trial(start_s, heard_s[last], was_ignored)
            elif self._bag_end_s - start_s > _BENEFIT_OF_DOUBT_S:
                yield _Trial(start_s, inf, was_ignored)

    def _next_heard_s(self, time_s: float) -> float:
        index = bisect_right(self._heard_s, time_s)
        return self._heard_s[index] if index < len(self._heard_s) else inf

    def _gap_s(self, time_s: float) -> float:
        """How long the silence lasts in which `time_s` falls, as far as the bag tells."""
        last_s = self._heard_s[max(0, bisect_right(self._heard_s, time_s) - 1)]
        return min(self._next_heard_s(time_s), self._bag_end_s) - last_s


def study_conduct(moments: Iterable[Moment]) -> dict[str, Conduct]:
    conducts: defaultdict[str, Conduct] = defaultdict(Conduct)
    time_s = 0.0
    for _, time_s, _, message in moments:
        if isinstance(message, NodeReport) and message.version is not None:
            conducts[message.node].hear(time_s, message.version)
        elif isinstance(message, Schedule):
            conducts[message.node].send(time_s, message)
    lags_s = {node: conduct.conclude(time_s) for node, conduct in conducts.items()}
    shown_s = [lag_s for lag_s in lags_s.values() if lag_s is not None]
    mesh_lag_s = median_low(shown_s or [_DEFAULT_LAG_S])
    for node, lag_s in lags_s.items():
        conducts[node].expect(mesh_lag_s if lag_s is None else lag_s)
    return dict(conducts)
