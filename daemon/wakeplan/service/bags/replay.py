"""A bag through a new controller and the planner, in virtual time."""

from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from math import inf
from typing import Any

from wakeplan.bus.documents import OptionsDocument, StatusDocument
from wakeplan.bus.messages import AdapterReport, Message, NodeReport, Schedule
from wakeplan.control.controller import Controller
from wakeplan.control.events import Event, Note, Reconfigure, ReportRejected, RequestPlan, Tick
from wakeplan.control.settings import ControlSettings
from wakeplan.service.bags.conduct import study_conduct
from wakeplan.service.bags.operating import Operator, recorded_settings, settings_in
from wakeplan.service.bags.stand_ins import StandIns
from wakeplan.service.bags.timeline import Timeline
from wakeplan.service.status import Status
from wakeplan.service.virtual_planner import PLANNING_S, answer_to

# The keys of a status that describe the daemon's process, of which a replay has none.
_OF_THE_PROCESS = ("bus", "planner", "reloads", "sim_time", "store_error")
# Of a longer gap in a bag, such as one wild clock/ makes, only this much is lived through.
_LONGEST_GAP_S = 30 * 86_400.0


class Replay:
    """`adjust` turns the daemon's recorded settings into the replay's, also after a reload.

    `observe` is called with the time of each schedule and each note for the log.
    """

    def __init__(
        self,
        timeline: Timeline,
        adjust: Callable[[ControlSettings], ControlSettings],
        observe: Callable[[float, Schedule | Note], None],
    ) -> None:
        self._timeline, self._adjust, self._observe = timeline, adjust, observe
        conducts = study_conduct(timeline)
        self.settings = adjust(recorded_settings(timeline) or ControlSettings())
        self._now_s = timeline.start_s
        self._controller = Controller(self.settings)
        self._stand_ins = StandIns(conducts, self.settings.silence_s)
        self._operator = Operator(timeline, self._tell)
        self._request: RequestPlan | None = None
        self._answer_s = inf

    def run(self, run_on_s: float) -> dict[str, Any]:
        """Goes on for `run_on_s` after the bag's end, and gives the status then."""
        for moment in chain(self._timeline.opening(), self._timeline):
            if moment.time_s > self._now_s + _LONGEST_GAP_S:
                self._advance(self._now_s + _LONGEST_GAP_S)
                self._now_s = moment.time_s
            self._advance(moment.time_s)
            self._take(moment.message)
        self._advance(self._now_s + run_on_s)
        status = Status(
            snapshot=self._controller.snapshot(self._now_s),
            options=self.settings.options,
            reports={},
            rejected={},
            planner_ready=True,
            planner_restarts=0,
        )
        return {key: value for key, value in status.to_dict().items() if key not in _OF_THE_PROCESS}

    def _take(self, message: Message) -> None:
        if isinstance(message, NodeReport):
            self._tell(self._stand_ins.restate(message))
            self._operator.hear(message.node)
        elif isinstance(message, AdapterReport):
            self._tell(message)
        elif isinstance(message, StatusDocument):
            self._operator.follow(message)
        elif isinstance(message, OptionsDocument):
            settings = self._adjust(settings_in(self._timeline, message))
            if settings != self.settings:
                self.settings = settings
                self._tell(Reconfigure(settings))

    def _advance(self, until_s: float) -> None:
        controller, stand_ins = self._controller, self._stand_ins
        while (due_s := min(self._answer_s, stand_ins.due_s, controller.next_tick_s)) <= until_s:
            self._now_s = max(self._now_s, due_s)
            if self._request and due_s == self._answer_s:
                request, self._request, self._answer_s = self._request, None, inf
                self._tell(answer_to(request))
            elif due_s == stand_ins.due_s:
                for confirmation in stand_ins.confirmations(due_s):
                    self._tell(confirmation)
            else:
                self._tell(Tick())
        self._now_s = max(self._now_s, until_s)

    def _tell(self, event: Event) -> None:
        actions = []
        with suppress(ReportRejected):
            actions = self._controller.handle(self._now_s, event)
        for action in actions:
            if isinstance(action, RequestPlan):
                self._request, self._answer_s = action, self._now_s + PLANNING_S
            if isinstance(action, Schedule):
                self._stand_ins.send(self._now_s, action)
            if isinstance(action, Schedule | Note):
                self._observe(self._now_s, action)
