"""The gateway's logic. The daemon, the simulator and replay all drive this one class.

Data goes one way: report -> view -> network -> plan -> rollout -> schedule.
"""

from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import get_args

from wakeplan.bus.messages import (
    AdapterReport,
    EnergyReport,
    EventReport,
    LinksReport,
    NodeReport,
    Schedule,
)
from wakeplan.control import records
from wakeplan.control.adoption import reason_to_adopt
from wakeplan.control.dispatch import Dispatch
from wakeplan.control.events import (
    Action,
    AnnouncePlan,
    Event,
    Note,
    PlanFailed,
    PlanReady,
    Replan,
    ReportRejected,
    RequestPlan,
    Save,
)
from wakeplan.control.pacing import Pacing
from wakeplan.control.settings import ControlSettings
from wakeplan.control.snapshot import Counters, ReplanCause, Snapshot
from wakeplan.control.status import Forecast, node_statuses
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import MeshView
from wakeplan.control.watch import BENEFIT_OF_DOUBT, LinkWatch, keeps_promises
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan

_MAX_ADAPTERS = 64
# Versions never fall, so a wild one in a report must leave room to count on from.
_MAX_FOREIGN_VERSION = 2**31
_CHECKPOINT_S = 6 * 3600.0
# Link reports come in bursts, and are looked into together.
_REVIEW_S = 0.2
# A relay that has this much less than the plan expected calls for a new plan.
_BATTERY_SHORTFALL = 0.1


class Controller:
    def __init__(
        self, settings: ControlSettings, saved: Mapping[str, bytes] = MappingProxyType({})
    ) -> None:
        self._settings = settings
        state = records.read_records(saved)
        self._to_restore = state if saved else None
        self._view = MeshView(settings)
        self._dispatch = Dispatch(self._view, state.accounts)
        self._pacing = Pacing(settings.period_s, settings.silence_s)
        self._tenure: Tenure | None = None
        self._watch: LinkWatch | None = None
        self._forecast: Forecast | None = None
        self._request: RequestPlan | None = None
        self._reporters: set[str] = set()
        self._flagging: set[str] = set()
        self._review_s = self._checkpoint_s = inf
        self._adapters: dict[str, tuple[float, AdapterReport]] = {}
        self._alarms_on_time = self._alarms_late = self._plans_failed = 0
        self._plans_requested: dict[ReplanCause, int] = dict.fromkeys(get_args(ReplanCause), 0)
        self._actions: list[Action] = []
        self._unsaved: records.Records = {}

    @property
    def next_tick_s(self) -> float:
        if self._to_restore is not None:
            return -inf
        due_s = min(
            self._review_s, self._checkpoint_s, self._view.liveness.due_s, self._dispatch.due_s
        )
        if self._request is None:
            due_s = min(due_s, self._pacing.due_s)
        return min(due_s, self._tenure.turn_ends_s) if self._tenure else due_s

    def handle(self, now_s: float, event: Event) -> list[Action]:
        """Raises `ReportRejected` for a report that it refuses."""
        if self._to_restore is not None:
            self._restore(now_s)
        if isinstance(event, NodeReport):
            self._hear(now_s, event)
        elif isinstance(event, AdapterReport):
            if event.name not in self._adapters and len(self._adapters) >= _MAX_ADAPTERS:
                raise ReportRejected("too_many_nodes")
            self._adapters[event.name] = now_s, event
        else:
            if isinstance(event, Replan):
                self._note("replan_asked", reason=event.reason)
                self._pacing.want(now_s, "request")
            elif isinstance(event, PlanReady | PlanFailed):
                self._take_answer(now_s, event)
            self._tick(now_s)
        actions, self._actions = self._actions, []
        return actions

    def network(self, now_s: float) -> Network:
        """The mesh as it would be planned now."""
        return self._view.network(now_s)

    def schedules(self) -> list[Schedule]:
        """The latest schedule of each living node."""
        return self._dispatch.schedules()

    def close(self, now_s: float) -> list[Action]:
        if self._to_restore is not None:
            return []
        checkpoint = records.checkpoint_records(now_s, self._view, self._tenure)
        return [Save(checkpoint | records.account_records(self._dispatch.ledger))]

    def snapshot(self, now_s: float) -> Snapshot:
        tenure, dispatch = self._tenure, self._dispatch
        if tenure is not None and self._forecast is None:
            self._forecast = Forecast(now_s, tenure)
        parents = {node: dispatch.parent_of(node) for node in self._view.facts}
        nodes = node_statuses(self._view, dispatch.ledger, tenure, self._forecast, parents)
        lifetimes_s = [node.lifetime_s for node in nodes if node.lifetime_s is not None]
        return Snapshot(
            time_s=now_s,
            nodes=nodes,
            plan=tenure.plan if tenure else None,
            planned_at_s=tenure.adopted_s if tenure else None,
            phase=tenure.index if tenure else None,
            lifetime_s=min(lifetimes_s, default=None),
            planning=self._request is not None,
            rollout_stage=dispatch.rollout.stage if dispatch.rollout else "idle",
            rollout_pending=dispatch.rollout.unfinished if dispatch.rollout else 0,
            counters=Counters(
                alarms_on_time=self._alarms_on_time,
                alarms_late=self._alarms_late,
                schedules_sent=dispatch.sent,
                schedules_resent=dispatch.resent,
                plans_failed=self._plans_failed,
                plans_requested=dict(self._plans_requested),
            ),
            adapters=dict(self._adapters),
        )

    def _hear(self, now_s: float, report: NodeReport) -> None:
        if report.version is not None and report.version > _MAX_FOREIGN_VERSION:
            account = self._dispatch.ledger.accounts.get(report.node)
            if account is None or report.version > account.highest_version:
                raise ReportRejected("invalid")
        is_newest = self._view.admit(now_s, report)
        if self._view.take(now_s, report, is_newest):
            self._pacing.want(now_s, "join")
            self._dispatch.look_again(now_s)
        if is_newest and (again := self._dispatch.hear(now_s, report)):
            self._actions.append(again)
        if type(report) is LinksReport:
            self._reporters.add(report.node)
            if self._review_s == inf:
                self._review_s = now_s + _REVIEW_S
        elif type(report) is EventReport:
            self._count_alarm(report)
        elif type(report) is EnergyReport:
            self._check_battery(now_s, report.node)

    def _count_alarm(self, alarm: EventReport) -> None:
        deadline_s = self._settings.options.deadline_s
        network = self._tenure.network if self._tenure else None
        if network is not None and alarm.node in network.nodes:
            gateway = alarm.gateway if alarm.gateway in network.gateways else None
            deadline_s = network.deadline_for(
                alarm.node, gateway or network.gateways[0], deadline_s
            )
        if alarm.delay_s <= deadline_s:
            self._alarms_on_time += 1
        else:
            self._alarms_late += 1

    def _check_battery(self, now_s: float, node: str) -> None:
        tenure, energy_j = self._tenure, self._view.facts[node].battery.energy_j
        if tenure is None or energy_j is None or node not in tenure.phase.intervals:
            return
        expected_j = tenure.expected_energy_j(now_s, node)
        if energy_j < expected_j * (1 - _BATTERY_SHORTFALL) and node not in self._flagging:
            self._flagging.add(node)
            self._pacing.want(now_s, "battery")

    def _tick(self, now_s: float) -> None:
        if now_s >= self._view.liveness.due_s:
            self._bury(now_s)
        if now_s >= self._review_s:
            if self._watch and self._watch.calls_for_a_plan(now_s, sorted(self._reporters)):
                self._pacing.want(now_s, "links")
            self._reporters.clear()
            self._review_s = inf
            self._checkpoint_s = min(self._checkpoint_s, now_s + _CHECKPOINT_S)
        if self._tenure is not None and now_s >= self._tenure.turn_ends_s:
            self._change_phase(now_s, self._tenure)
        if self._request is None and now_s >= self._pacing.due_s:
            self._request_plan(now_s)
        self._send_and_save(now_s)

    def _bury(self, now_s: float) -> None:
        for node in self._view.liveness.sweep(now_s, self._dispatch.parent_of):
            self._actions.append(Note("warning", "node_dead", {"node": node}))
            self._pacing.want(now_s, "death")
            self._dispatch.look_again(now_s)

    def _send_and_save(self, now_s: float) -> None:
        dispatch = self._dispatch
        rollout, sent_before = dispatch.rollout, dispatch.sent
        was_busy = rollout is not None and rollout.stage != "idle"
        schedules = dispatch.advance(now_s)
        has_ended = was_busy and rollout is not None and rollout.stage == "idle"
        if has_ended:
            self._note("rollout_done")
        if has_ended or now_s >= self._checkpoint_s:
            self._unsaved |= records.checkpoint_records(now_s, self._view, self._tenure)
            self._checkpoint_s = inf
        if self._unsaved or dispatch.sent > sent_before:
            self._actions.insert(0, Save(self._unsaved | records.account_records(dispatch.ledger)))
            self._unsaved = {}
        self._actions += schedules

    def _request_plan(self, now_s: float) -> None:
        cause = self._pacing.start(now_s)
        network = self._view.network(now_s)
        if not network.gateways:
            self._actions.append(Note("warning", "no_gateway", {"hint": "name one with --gateway"}))
            return
        self._plans_requested[cause] += 1
        job = sum(self._plans_requested.values())
        previous = self._tenure.plan_from_now(now_s) if self._tenure else None
        self._request = RequestPlan(job, network, self._settings.options, previous, cause)
        self._actions.append(self._request)

    def _take_answer(self, now_s: float, answer: PlanReady | PlanFailed) -> None:
        request = self._request
        if request is None or request.job != answer.job:
            return
        self._request = None
        if isinstance(answer, PlanFailed):
            self._plans_failed += 1
            self._actions.append(Note("error", "planning_failed", {"error": answer.error}))
            self._pacing.want(now_s, "retry")
            return
        plan, network = answer.plan, request.network
        why = "asked for" if request.reason == "request" else None
        if why is None:
            hopeful = self._view.network(now_s, BENEFIT_OF_DOUBT)
            silence_s = self._settings.silence_s
            why = reason_to_adopt(now_s, self._tenure, plan, network, hopeful, silence_s)
        if why is None:
            self._note("plan_kept", cause=request.reason)
        else:
            self._adopt(now_s, plan, network)
            self._note(
                "plan_adopted",
                cause=request.reason,
                why=why,
                nodes=len(network.nodes),
                unserved=len(plan.unserved),
                phases=len(plan.phases),
                phase=self._tenure.index if self._tenure else None,
                lifetime_s=plan.lifetime_s,
            )

    def _adopt(self, now_s: float, plan: Plan, network: Network) -> None:
        rollout = self._dispatch.rollout
        self._tenure = Tenure.begin(now_s, plan, network, rollout.targets if rollout else {})
        self._flagging.clear()
        self._unsaved |= records.plan_records(self._tenure)
        self._actions.append(AnnouncePlan(plan, network))
        self._roll_out(now_s, self._tenure)

    def _change_phase(self, now_s: float, tenure: Tenure) -> None:
        index = tenure.next_phase(now_s)
        hopeful = self._view.network(now_s, BENEFIT_OF_DOUBT)
        if index is None or not keeps_promises(hopeful, tenure.plan, tenure.plan.phases[index]):
            tenure.expire()
            self._pacing.want(now_s, "period")
            return
        is_other = index != tenure.index
        tenure.enter(now_s, index)
        if is_other:
            self._note("phase_changed", phase=index)
            self._roll_out(now_s, tenure)

    def _roll_out(self, now_s: float, tenure: Tenure) -> None:
        plan, network, phase = tenure.plan, tenure.network, tenure.phase
        self._dispatch.begin(now_s, network, plan, phase)
        self._watch = LinkWatch(now_s, self._view.links, network, plan, phase)
        self._forecast = None
        self._unsaved |= records.checkpoint_records(now_s, self._view, tenure)

    def _restore(self, now_s: float) -> None:
        state, self._to_restore = self._to_restore, None
        assert state is not None
        if state.view is not None:
            self._view.restore(now_s, state.view)
        if state.plan is None or state.progress is None:
            self._pacing.want(now_s, "join")
            return
        (plan, network), progress = state.plan, state.progress
        self._tenure = Tenure(now_s, plan, network, progress.phase, progress.spent_s)
        self._actions.append(AnnouncePlan(plan, network))
        self._roll_out(now_s, self._tenure)
        # The settings may have changed with the restart. If not, the plan in force stays.
        self._pacing.want(now_s, "period")

    def _note(self, event: str, **fields: object) -> None:
        self._actions.append(Note("info", event, fields))
