"""The daemon's one loop. It alone calls the controller, and it carries out what that decides."""

from collections.abc import Iterable
from math import inf
from time import monotonic
from typing import assert_never

from wakeplan.bus.documents import OptionsDocument, PlanDocument, StatusDocument
from wakeplan.bus.messages import Clock, Report, Schedule
from wakeplan.bus.server import BusServer
from wakeplan.bus.topics import CLOCK, OPTIONS, PLAN, SCHEDULE, STATUS, topic_frame
from wakeplan.control.controller import Controller
from wakeplan.control.dossier import Dossier
from wakeplan.control.events import (
    Action,
    AnnouncePlan,
    Event,
    Note,
    Reconfigure,
    RequestPlan,
    Save,
    Tick,
)
from wakeplan.control.markers import Marker
from wakeplan.control.settings import ControlSettings
from wakeplan.control.targets import target_orders
from wakeplan.errors import InputError, WakeplanError
from wakeplan.formats.plan_file import plan_to_dict
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.service.clock import SimulatedClock, WallClock
from wakeplan.service.commands import Commands
from wakeplan.service.configuration import Reloader
from wakeplan.service.intake import Intake
from wakeplan.service.journal import Journal
from wakeplan.service.log import log
from wakeplan.service.mailbox import Mailbox
from wakeplan.service.notify import Notifier
from wakeplan.service.options_document import settings_to_dict
from wakeplan.service.planner import Planner
from wakeplan.service.preview import Preview
from wakeplan.service.status import Status
from wakeplan.service.store import Store
from wakeplan.service.tally import Tally

STATUS_PERIOD_S = 5.0


class Loop:
    def __init__(
        self,
        reloader: Reloader,
        bus: BusServer,
        store: Store,
        mailbox: Mailbox,
        *,
        sim_time: bool,
    ) -> None:
        self._reloader, settings = reloader, reloader.settings
        self._bus = bus
        self._journal = Journal(store, bus.publish, lambda: self._controller.schedules())
        self._clock = SimulatedClock() if sim_time else WallClock()
        saved = store.load()
        try:
            self._controller = Controller(settings, saved)
        except InputError as error:
            raise InputError(f"{store.path}: {error}") from None
        self._has_saved_state = bool(saved)
        self.mailbox = mailbox
        self.tally = Tally()
        self.plan: Plan | None = None
        self._planned_network: Network | None = None
        # Before the planner, whose worker must not inherit the notify socket.
        self._notifier = Notifier()
        self._planner = Planner(settings.options, mailbox, self.tally, self._handle)
        self._intake = Intake(bus, self.tally, self._take, await_clock=sim_time)
        self._commands = Commands(self)
        self._status_due_s = 0.0
        self._ungreeted: set[bytes] = set()
        self._stopping = False
        self._told_of_clock = False
        bus.also_wake_for(mailbox.ear.fileno())

    def run(self) -> None:
        """Until `stop` is called."""
        try:
            while not self._stopping:
                self._planner.keep_running()
                self._bus.wait(self._idle_s())
                self._intake.take_waiting()
                self._tick_if_due()
                self._journal.retry()
                self._greet_subscribers()
                self.mailbox.do_work()
                self._bus.answer_requests(self._commands.answer)
                self._publish_status_if_due()
                self._notifier.beat()
            self._notifier.stopping()
            self._carry_out(self._controller.close(self._clock.now_s()))
        finally:
            self._planner.close()

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def status(self) -> Status:
        return Status(
            snapshot=self._controller.snapshot(self._clock.now_s()),
            options=self._reloader.settings.options,
            reports=dict(self.tally.reports),
            rejected=dict(self.tally.rejected),
            refused=dict(self.tally.refused),
            throttled=dict(self.tally.throttled),
            planner_ready=self._planner.warm,
            planner_restarts=self.tally.planner_restarts,
            store_error=self._journal.error,
            reloads_failed=self._reloader.failures,
            reload_error=self._reloader.error,
            sim_time=isinstance(self._clock, SimulatedClock),
        )

    def network(self) -> Network:
        return self._controller.network(self._clock.now_s())

    def markers(self) -> dict[str, Marker]:
        return self._controller.markers(self._clock.now_s())

    def dossier(self, node: str) -> Dossier | None:
        return self._controller.dossier(self._clock.now_s(), node)

    def obey(self, event: Event) -> None:
        """Takes an operator's word."""
        self._require_time()
        self._handle(event)
        # A recording learns of a command only from the status.
        self._status_due_s = 0.0

    def preview(self) -> Preview:
        self._require_time()
        now_s, planned_on = self._clock.now_s(), self._planned_network
        network, left = self._controller.network(now_s), self._controller.plan_from_now(now_s)
        if not network.gateways:
            raise WakeplanError("there is nothing to plan yet: no gateway is alive, or is named")
        return Preview(
            network=network,
            options=self._reloader.settings.options,
            plan=left,
            orders=target_orders(planned_on, left.phases[0]) if left and planned_on else {},
            lifetime_s=self._controller.snapshot(now_s).lifetime_s,
        )

    def reload(self) -> dict[str, list[str]]:
        return self._reloader.reload(self._reconfigure)

    def _reconfigure(self, settings: ControlSettings) -> None:
        self._require_time()
        if settings.options != self._reloader.settings.options:
            self._planner.configure(settings.options)
        self._publish_options(settings)
        self._handle(Reconfigure(settings))

    def _require_time(self) -> None:
        # A state taken up at time 0 would find every node long silent when the clock arrives.
        if self._has_saved_state and self._intake.awaits_clock:
            raise WakeplanError("the daemon waits for clock/ to take up its state; try again then")

    def _idle_s(self) -> float:
        return min(
            self._until_tick_s(),
            self._planner.wait_s(),
            self._intake.wait_s(),
            self._journal.wait_s(),
            self._notifier.wait_s(),
            self._status_due_s - monotonic(),
        )

    def _until_tick_s(self) -> float:
        if self._intake.awaits_clock:
            return inf
        return self._clock.wait_for_s(self._controller.next_tick_s)

    def _tick_if_due(self) -> None:
        if self._until_tick_s() <= 0:
            self._handle(Tick())

    def _take(self, message: Report | Clock) -> None:
        if not isinstance(message, Clock):
            self._handle(message)
        elif isinstance(self._clock, SimulatedClock):
            self._clock.follow(message.time_s)
            self._publish_clock()
            self._tick_if_due()
        elif not self._told_of_clock:
            self._told_of_clock = True
            log.info("clock_ignored", hint="--sim-time follows it")

    def _handle(self, event: Event) -> None:
        self._carry_out(self._controller.handle(self._clock.now_s(), event))

    def _carry_out(self, actions: Iterable[Action]) -> None:
        for action in actions:
            match action:
                case Save():
                    self._journal.save(action.records)
                case Schedule():
                    self._journal.publish(action)
                case RequestPlan():
                    self._planner.submit(action)
                case AnnouncePlan():
                    self.plan, self._planned_network = action.plan, action.network
                    self._publish_plan()
                case Note():
                    getattr(log.bind(**action.fields), action.level)(action.event)
                case _:
                    assert_never(action)

    def _greet_subscribers(self) -> None:
        """Publishes the part of the current state that new subscribers have asked for."""
        new = self._bus.new_subscriptions()
        if STATUS.prefix.startswith(new):
            self._status_due_s = 0.0
        if OPTIONS.prefix.startswith(new):
            self._publish_options(self._reloader.settings)
        self._ungreeted.update(new)
        if self._intake.awaits_clock:
            # The controller takes up its saved state only once it is told the time.
            return
        prefixes, self._ungreeted = tuple(self._ungreeted), set()
        if CLOCK.prefix.startswith(prefixes):
            self._publish_clock()
        if PLAN.prefix.startswith(prefixes):
            self._publish_plan()
        if any(SCHEDULE.prefix.startswith(prefix[: len(SCHEDULE.prefix)]) for prefix in prefixes):
            for schedule in self._controller.schedules():
                if topic_frame(schedule).startswith(prefixes):
                    self._journal.publish(schedule)

    def _publish_clock(self) -> None:
        if isinstance(self._clock, SimulatedClock) and self._bus.has_subscriber(CLOCK.prefix):
            self._bus.publish(Clock(time_s=self._clock.now_s()))

    def _publish_options(self, settings: ControlSettings) -> None:
        self._bus.publish(OptionsDocument(content=settings_to_dict(settings)))

    def _publish_plan(self) -> None:
        if self.plan is not None and self._bus.has_subscriber(PLAN.prefix):
            self._bus.publish(PlanDocument(content=plan_to_dict(self.plan)))

    def _publish_status_if_due(self) -> None:
        if monotonic() >= self._status_due_s:
            self._status_due_s = monotonic() + STATUS_PERIOD_S
            if self._bus.has_subscriber(STATUS.prefix):
                self._bus.publish(StatusDocument(content=self.status().to_dict(with_nodes=False)))
