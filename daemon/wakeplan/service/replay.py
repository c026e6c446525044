"""Recorded reports through the controller and the planner, in virtual time."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from math import inf

from msgspec.structs import replace

from wakeplan.bus.messages import AdapterReport, NodeReport, Schedule
from wakeplan.control.controller import Controller
from wakeplan.control.events import (
    Event,
    Note,
    PlanFailed,
    PlanReady,
    ReportRejected,
    RequestPlan,
    Tick,
)
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, WakeplanError
from wakeplan.planning.planner import check_options, plan

# What a plan is taken to need, whatever the machine.
_PLANNING_S = 10.0

Outcome = tuple[float, Schedule | Note]


def replay(
    reports: Iterable[tuple[float, NodeReport | AdapterReport]],
    settings: ControlSettings,
    run_on_s: float,
) -> Iterator[Outcome]:
    """What a new controller sends and logs, with the times, until `run_on_s` after the reports."""
    if settings.options.time_limit_s is not None:
        raise InputError("--time-limit would make each replay differ; leave it out")
    check_options(settings.options)
    run = _Run(settings)
    for time_s, report in reports:
        yield from run.advance(time_s)
        with suppress(ReportRejected):
            yield from run.tell(without_confirmation(report))
    yield from run.advance(run.now_s + run_on_s)


def without_confirmation(report: NodeReport | AdapterReport) -> NodeReport | AdapterReport:
    """A recorded version, and the parent that came of it, answer the recorded run's schedules.

    In another run the same number would confirm other orders. The controller takes a node that
    gives no version to follow what it is told, which is all that can be said of unsent schedules.
    """
    if isinstance(report, NodeReport) and report.version is not None:
        return replace(report, version=None, parent=None)
    return report


class _Run:
    def __init__(self, settings: ControlSettings) -> None:
        self.now_s = 0.0
        self._controller = Controller(settings)
        self._request: RequestPlan | None = None
        self._answer_s = inf

    def advance(self, until_s: float) -> Iterator[Outcome]:
        while (due_s := min(self._answer_s, self._controller.next_tick_s)) <= until_s:
            self.now_s = max(self.now_s, due_s)
            yield from self.tell(self._answer() if due_s == self._answer_s else Tick())
        self.now_s = max(self.now_s, until_s)

    def tell(self, event: Event) -> Iterator[Outcome]:
        for action in self._controller.handle(self.now_s, event):
            if isinstance(action, RequestPlan):
                self._request, self._answer_s = action, self.now_s + _PLANNING_S
            elif isinstance(action, Schedule | Note):
                yield self.now_s, action

    def _answer(self) -> PlanReady | PlanFailed:
        request, self._request, self._answer_s = self._request, None, inf
        assert request is not None
        try:
            made = plan(request.network, request.options, previous=request.previous)
        except WakeplanError as error:
            return PlanFailed(request.job, str(error))
        return PlanReady(request.job, made)
