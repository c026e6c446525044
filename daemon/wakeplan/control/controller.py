"""The gateway's logic. The daemon, the simulator and replay all drive this one class.

Data goes one way: report -> view -> network -> plan -> rollout -> schedule.
"""

from collections.abc import Mapping
from math import inf
from types import MappingProxyType

from wakeplan.bus.messages import (
    AdapterReport,
    EnergyReport,
    EventReport,
    LinksReport,
    NodeReport,
    Schedule,
)
from wakeplan.control import records
from wakeplan.control.dispatch import Dispatch
from wakeplan.control.dossier import Dossier, open_dossier
from wakeplan.control.events import (
    Action,
    Event,
    NodeCommand,
    Pause,
    PlanFailed,
    PlanReady,
    Reconfigure,
    Replan,
    ReportRejected,
    Save,
)
from wakeplan.control.markers import Marker, markers
from wakeplan.control.outbox import Outbox
from wakeplan.control.register import Register
from wakeplan.control.settings import ControlSettings
from wakeplan.control.snapshot import Snapshot
from wakeplan.control.status import take_snapshot
from wakeplan.control.steering import Steering
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import MeshView
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan

# Versions never fall, so a wild one in a report must leave room to count on from.
_MAX_FOREIGN_VERSION = 2**31
# What reports have changed is saved this seldom, to spare an SD card. The motes will say it again.
_CHECKPOINT_S = 6 * 3600.0


class Controller:
    def __init__(
        self, settings: ControlSettings, saved: Mapping[str, bytes] = MappingProxyType({})
    ) -> None:
        state = records.read_records(saved)
        self._to_restore = state if saved else None
        self._outbox, self._overrides = Outbox(), state.overrides
        self._view = MeshView(settings)
        self._dispatch = Dispatch(self._view, state.accounts, self._overrides)
        self._steering = Steering(self._view, self._dispatch, self._overrides, self._outbox)
        self._checkpoint_s = inf
        self._register = Register(self._view)

    @property
    def next_tick_s(self) -> float:
        if self._to_restore is not None:
            return -inf
        liveness_s = self._view.liveness.due_s
        return min(self._checkpoint_s, liveness_s, self._dispatch.due_s, self._steering.due_s)

    def handle(self, now_s: float, event: Event) -> list[Action]:
        """Raises `ReportRejected` for a report, and `InputError` for a command, that it refuses."""
        if self._to_restore is not None:
            self._restore(now_s)
        if isinstance(event, NodeReport):
            self._hear(now_s, event)
        elif isinstance(event, AdapterReport):
            self._register.hear_adapter(now_s, event)
        else:
            self._obey(now_s, event)
            self._tick(now_s)
        actions, self._outbox.actions = self._outbox.actions, []
        return actions

    def network(self, now_s: float) -> Network:
        """The mesh as it would be planned now."""
        return self._steering.network(now_s)

    def plan_from_now(self, now_s: float) -> Plan | None:
        """What is left of the plan in force, the running phase first."""
        tenure = self._steering.tenure
        return tenure.plan_from_now(now_s) if tenure else None

    def schedules(self) -> list[Schedule]:
        """The latest schedule of each living node; none if it only observes."""
        return self._dispatch.schedules()

    def close(self, now_s: float) -> list[Action]:
        if self._to_restore is not None:
            return []
        checkpoint = records.checkpoint_records(now_s, self._view, self._steering.tenure)
        return [Save(checkpoint | records.account_records(self._dispatch.ledger))]

    def snapshot(self, now_s: float) -> Snapshot:
        return take_snapshot(
            now_s, self._view, self._dispatch, self._overrides, self._steering, self._register
        )

    def markers(self, now_s: float) -> dict[str, Marker]:
        """What a map shows of each node, beside its status."""
        return markers(now_s, self._view, self._dispatch)

    def dossier(self, now_s: float, node: str) -> Dossier | None:
        return open_dossier(now_s, node, self._view, self._dispatch, self._steering.tenure)

    def _hear(self, now_s: float, report: NodeReport) -> None:
        if report.version is not None and report.version > _MAX_FOREIGN_VERSION:
            account = self._dispatch.ledger.accounts.get(report.node)
            if account is None or report.version > account.highest_version:
                raise ReportRejected("invalid")
        is_newest = self._view.admit(now_s, report)
        if self._view.take(now_s, report, is_newest):
            self._steering.pacing.want(now_s, "join")
            self._dispatch.look_again(now_s)
        if is_newest and (again := self._dispatch.hear(now_s, report)):
            self._outbox.actions.append(again)
        if self._checkpoint_s == inf:
            self._checkpoint_s = now_s + _CHECKPOINT_S
        if type(report) is LinksReport:
            self._steering.hear_links(now_s, report.node)
        elif type(report) is EventReport:
            self._register.count_alarm(report, self._steering.tenure)
        elif type(report) is EnergyReport:
            self._steering.hear_battery(now_s, report.node)

    def _obey(self, now_s: float, event: Event) -> None:
        outbox, pacing = self._outbox, self._steering.pacing
        if isinstance(event, PlanReady | PlanFailed):
            self._steering.take_answer(now_s, event)
        elif isinstance(event, Replan):
            outbox.note("info", "replan_asked", reason=event.reason)
            pacing.want(now_s, "request")
        elif isinstance(event, NodeCommand):
            is_known = event.node in self._view.facts
            self._overrides.obey(event, self._view.network(now_s), is_known)
            if event.action == "forget":
                self._forget(now_s, event.node)
            elif event.action == "new-battery":
                self._view.renew_battery(event.node)
                self._checkpoint_s = now_s
            outbox.note(
                "info", "node_command", action=event.action, node=event.node, parent=event.parent
            )
            outbox.unsaved |= records.override_records(self._overrides)
            pacing.want(now_s, "request")
        elif isinstance(event, Pause):
            self._overrides.paused = event.paused
            outbox.note("info", "paused" if event.paused else "resumed")
            outbox.unsaved |= records.override_records(self._overrides)
            self._dispatch.look_again(now_s)
        elif isinstance(event, Reconfigure):
            before, after = self._view.settings, event.settings
            self._view.configure(now_s, after)
            pacing.settings = after
            self._dispatch.look_again(now_s)
            if before.planning_terms != after.planning_terms:
                pacing.want(now_s, "request")

    def _forget(self, now_s: float, node: str) -> None:
        self._dispatch.forget(now_s, node)
        self._view.forget(node)
        self._checkpoint_s = now_s

    def _tick(self, now_s: float) -> None:
        liveness = self._view.liveness
        if now_s >= liveness.due_s:
            for node in liveness.sweep(now_s, self._dispatch.parent_of):
                self._outbox.note("warning", "node_dead", node=node)
                self._steering.pacing.want(now_s, "death")
                self._dispatch.look_again(now_s)
            for node in liveness.long_dead(now_s):
                self._outbox.note("info", "node_forgotten", node=node)
                self._overrides.drop(node)
                self._outbox.unsaved |= records.override_records(self._overrides)
                self._forget(now_s, node)
        self._steering.advance(now_s)
        self._send_and_save(now_s)

    def _send_and_save(self, now_s: float) -> None:
        dispatch, outbox = self._dispatch, self._outbox
        rollout, sent_before = dispatch.rollout, dispatch.sent
        was_busy = rollout is not None and rollout.stage != "idle"
        schedules = dispatch.advance(now_s)
        has_ended = was_busy and rollout is not None and rollout.stage == "idle"
        if has_ended:
            outbox.note("info", "rollout_done")
        if has_ended or now_s >= self._checkpoint_s:
            outbox.unsaved |= records.checkpoint_records(now_s, self._view, self._steering.tenure)
            self._checkpoint_s = inf
        if outbox.unsaved or dispatch.sent > sent_before:
            outbox.actions.insert(
                0, Save(outbox.unsaved | records.account_records(dispatch.ledger))
            )
            outbox.unsaved = {}
        outbox.actions += schedules

    def _restore(self, now_s: float) -> None:
        state, self._to_restore = self._to_restore, None
        assert state is not None
        if state.view is not None:
            self._view.restore(now_s, state.view)
        self._dispatch.resume(now_s)
        if state.plan is not None and state.progress is not None:
            (plan, network), progress = state.plan, state.progress
            tenure = Tenure(now_s, plan, network, progress.phase, progress.spent_s)
            self._steering.take_up(now_s, tenure)
        if self._view.facts:
            # The settings may have changed with the restart. If not, the plan in force stays.
            self._steering.pacing.want(now_s, "period")
