"""Publishes how the daemon stands, when that changes and to each new subscriber."""

from collections.abc import Callable
from time import monotonic

from wakeplan.bus.documents import OptionsDocument, PlanDocument, StatusDocument
from wakeplan.bus.messages import Clock
from wakeplan.bus.server import BusServer
from wakeplan.bus.topics import CLOCK, OPTIONS, PLAN, SCHEDULE, STATUS, topic_frame
from wakeplan.control.settings import ControlSettings
from wakeplan.formats.plan_file import plan_to_dict
from wakeplan.model.plan import Plan
from wakeplan.service.clock import SimulatedClock, WallClock
from wakeplan.service.journal import Journal
from wakeplan.service.options_document import settings_to_dict
from wakeplan.service.status import Status

_STATUS_PERIOD_S = 5.0


class Announcer:
    def __init__(
        self,
        bus: BusServer,
        journal: Journal,
        clock: SimulatedClock | WallClock,
        settings: ControlSettings,
        read_status: Callable[[], Status],
    ) -> None:
        self._bus, self._journal, self._clock = bus, journal, clock
        self._settings, self._read_status = settings, read_status
        self.plan: Plan | None = None
        self._status_due_s = 0.0
        self._ungreeted: set[bytes] = set()

    def greet(self, *, has_time: bool) -> None:
        """Publishes the part of the current state that new subscribers have asked for."""
        new = self._bus.new_subscriptions()
        if STATUS.prefix.startswith(new):
            self.hasten_status()
        if OPTIONS.prefix.startswith(new):
            self.announce_settings(self._settings)
        self._ungreeted.update(new)
        if not has_time:
            # The controller takes up its saved state only once it is told the time.
            return
        prefixes, self._ungreeted = tuple(self._ungreeted), set()
        if CLOCK.prefix.startswith(prefixes):
            self.announce_time()
        if PLAN.prefix.startswith(prefixes) and self.plan is not None:
            self.announce_plan(self.plan)
        if any(SCHEDULE.prefix.startswith(prefix[: len(SCHEDULE.prefix)]) for prefix in prefixes):
            self._journal.publish_latest(lambda each: topic_frame(each).startswith(prefixes))

    def announce_time(self) -> None:
        if isinstance(self._clock, SimulatedClock) and self._bus.has_subscriber(CLOCK.prefix):
            self._bus.publish(Clock(time_s=self._clock.now_s()))

    def announce_settings(self, settings: ControlSettings) -> None:
        self._settings = settings
        self._bus.publish(OptionsDocument(content=settings_to_dict(settings)))

    def announce_plan(self, plan: Plan) -> None:
        self.plan = plan
        if self._bus.has_subscriber(PLAN.prefix):
            self._bus.publish(PlanDocument(content=plan_to_dict(plan)))

    def hasten_status(self) -> None:
        self._status_due_s = 0.0

    def wait_s(self) -> float:
        """How long until `status_if_due` has something to do."""
        return self._status_due_s - monotonic()

    def status_if_due(self) -> None:
        if self.wait_s() <= 0:
            self._status_due_s = monotonic() + _STATUS_PERIOD_S
            if self._bus.has_subscriber(STATUS.prefix):
                content = self._read_status().to_dict(with_nodes=False)
                self._bus.publish(StatusDocument(content=content))
