"""The daemon's intake and controller in this process, with a list in place of the sockets."""

from collections import Counter

from wakeplan.bus.messages import Clock, Schedule
from wakeplan.bus.wire import decode, encode
from wakeplan.control.controller import Controller
from wakeplan.control.events import PlanFailed, PlanReady, RequestPlan, Save, Tick
from wakeplan.errors import WakeplanError
from wakeplan.planning.planner import plan
from wakeplan.service.intake import Intake
from wakeplan.service.tally import Tally


class _ListBus:
    def __init__(self):
        self.waiting, self.repeated = [], 0

    def reports(self):
        return self.waiting

    def echo(self, frames):
        self.repeated += 1

    def take_refusals(self):
        return []

    def throttled(self):
        return []


class Socketless:
    def __init__(self, settings):
        self.settings, self.controller = settings, Controller(settings)
        self.now_s, self.records, self.done = 0.0, {}, Counter()
        self.bus, self.tally = _ListBus(), Tally()
        self._intake = Intake(self.bus, self.tally, self._take, await_clock=False)

    def feed(self, messages):
        self.bus.waiting = messages
        self._intake.take_waiting()

    def pass_time(self, now_s):
        self.now_s = max(self.now_s, now_s)
        if self.controller.next_tick_s <= self.now_s:
            self.obey(Tick())

    def restart(self):
        self._carry_out(self.controller.close(self.now_s))
        self.controller = Controller(self.settings, dict(self.records))

    def obey(self, event):
        self._carry_out(self.controller.handle(self.now_s, event))

    def _take(self, message):
        if isinstance(message, Clock):
            self.pass_time(message.time_s)
        else:
            self.obey(message)

    def _carry_out(self, actions):
        for action in actions:
            self.done[type(action).__name__] += 1
            if isinstance(action, Schedule):
                assert decode(encode(action)) == action
            elif isinstance(action, Save):
                self.records = {k: v for k, v in (self.records | action.records).items() if v}
            elif isinstance(action, RequestPlan):
                try:
                    made = plan(action.network, action.options, previous=action.previous)
                except WakeplanError as error:
                    self.obey(PlanFailed(action.job, str(error)))
                else:
                    self.obey(PlanReady(action.job, made))
