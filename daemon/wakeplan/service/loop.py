"""The daemon's one loop. It alone calls the controller, and it carries out what that decides."""

from collections.abc import Iterable
from math import inf
from typing import assert_never

from wakeplan.bus.messages import Clock, Report, Schedule
from wakeplan.bus.server import BusServer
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
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.service.announcer import Announcer
from wakeplan.service.clock import SimulatedClock, WallClock
from wakeplan.service.commands import Commands
from wakeplan.service.configuration import Reloader
from wakeplan.service.intake import Intake
from wakeplan.service.journal import Journal
from wakeplan.service.log import log
from wakeplan.service.mailbox import Mailbox
from wakeplan.service.notify import Notifier
from wakeplan.service.planner import Planner
from wakeplan.service.preview import Preview
from wakeplan.service.status import Status
from wakeplan.service.store import Store
from wakeplan.service.tally import Tally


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
        self._planned_network: Network | None = None
        self._announcer = Announcer(bus, self._journal, self._clock, settings, self.status)
        # Before the planner, whose worker must not inherit the notify socket.
        self._notifier = Notifier()
        self._planner = Planner(settings.options, mailbox, self.tally, self._handle)
        self._intake = Intake(bus, self.tally, self._take, await_clock=sim_time)
        self._commands = Commands(self)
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
                self._announcer.greet(has_time=not self._intake.awaits_clock)
                self.mailbox.do_work()
                self._bus.answer_requests(self._commands.answer)
                self._announcer.status_if_due()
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
            clock_lag_s=self._clock.lag_s() if isinstance(self._clock, WallClock) else 0.0,
        )

    def plan(self) -> Plan | None:
        return self._announcer.plan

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
        self._announcer.hasten_status()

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
        self._announcer.announce_settings(settings)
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
            self._announcer.wait_s(),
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
            self._announcer.announce_time()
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
                    self._planned_network = action.network
                    self._announcer.announce_plan(action.plan)
                case Note():
                    getattr(log.bind(**action.fields), action.level)(action.event)
                case _:
                    assert_never(action)
