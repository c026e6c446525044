"""The closed loop in virtual time: the daemon's controller and planner over a simulated mesh."""

from collections.abc import Callable
from math import inf

from wakeplan.bus.messages import NodeReport, Schedule
from wakeplan.control.controller import Controller
from wakeplan.control.events import (
    Action,
    Event,
    ReportRejected,
    RequestPlan,
    Save,
    Tick,
)
from wakeplan.control.settings import ControlSettings
from wakeplan.control.snapshot import Snapshot
from wakeplan.model.network import Network
from wakeplan.service.virtual_planner import PLANNING_S, answer_to
from wakeplan_nodes.radio.mesh import REPORT_PERIOD_S, Mesh


class ClosedLoop:
    """Each of `observers` is called with every action that the controller takes."""

    def __init__(
        self,
        network: Network,
        settings: ControlSettings,
        *,
        seed: int = 0,
        report_period_s: float = REPORT_PERIOD_S,
    ) -> None:
        self.mesh = Mesh(
            network,
            self._on_report,
            deadline_s=settings.options.deadline_s,
            seed=seed,
            report_period_s=report_period_s,
        )
        self.agenda, self.settings = self.mesh.agenda, settings
        # None while the daemon is down.
        self.controller: Controller | None = Controller(settings)
        # The chance that a schedule is lost between daemon and gateway, and that it comes late.
        self.schedule_trouble = 0.0
        self._report_period_s = report_period_s
        self.store: dict[str, bytes] = {}
        self.observers: list[Callable[[Action], None]] = []
        self._tick_s = inf

    def tell(self, event: Event) -> None:
        if self.controller is None:
            return
        for action in self.controller.handle(self.agenda.now_s, event):
            for observe in self.observers:
                observe(action)
            self._act(action)
        due_s = self.controller.next_tick_s
        if due_s < self._tick_s:
            self._tick_s = due_s
            self.agenda.at(due_s, self._tick, due_s)

    def snapshot(self) -> Snapshot:
        assert self.controller is not None
        return self.controller.snapshot(self.agenda.now_s)

    def crash(self, down_s: float, *, lose_state: bool = False) -> None:
        """Kills the daemon, which starts again from what it saved. Reports meanwhile are lost."""
        self.controller = None
        if lose_state:
            self.store.clear()
        self.agenda.at(self.agenda.now_s + down_s, self._restart)

    def _restart(self) -> None:
        self.controller, self._tick_s = Controller(self.settings, self.store), inf
        self.tell(Tick())
        # The adapter subscribes anew, and is sent the current state.
        for schedule in self.controller.schedules():
            self._publish(schedule)

    def _publish(self, schedule: Schedule) -> None:
        random = self.mesh.random.random
        if not self.schedule_trouble or random() >= self.schedule_trouble:
            self.mesh.send(schedule)
        if self.schedule_trouble and random() < self.schedule_trouble:
            late_s = self.agenda.now_s + self._report_period_s * random() ** 2
            self.agenda.at(late_s, self.mesh.send, schedule)

    def _on_report(self, report: NodeReport) -> None:
        try:  # noqa: SIM105  (suppress() is slow for a path this hot)
            self.tell(report)
        except ReportRejected:
            pass

    def _tick(self, due_s: float) -> None:
        if due_s == self._tick_s:
            self._tick_s = inf
            self.tell(Tick())

    def _act(self, action: Action) -> None:
        if isinstance(action, Schedule):
            self._publish(action)
        elif isinstance(action, RequestPlan):
            self.agenda.at(self.agenda.now_s + PLANNING_S, self._plan, self.controller, action)
        elif isinstance(action, Save):
            for key, data in action.records.items():
                if data is None:
                    self.store.pop(key, None)
                else:
                    self.store[key] = data

    def _plan(self, asker: Controller, request: RequestPlan) -> None:
        if asker is self.controller:
            self.tell(answer_to(request))
