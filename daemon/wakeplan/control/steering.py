"""Keeps a good plan in force: asks for plans, weighs them, and steps through their phases."""

from math import inf
from typing import get_args

from wakeplan.control import records
from wakeplan.control.adoption import reason_to_adopt
from wakeplan.control.dispatch import Dispatch
from wakeplan.control.events import AnnouncePlan, PlanFailed, PlanReady, RequestPlan
from wakeplan.control.forecast import Forecast
from wakeplan.control.outbox import Outbox
from wakeplan.control.overrides import Overrides
from wakeplan.control.pacing import Pacing
from wakeplan.control.snapshot import ReplanCause
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import PLANNING_CAUTION, MeshView
from wakeplan.control.watch import BENEFIT_OF_DOUBT, LinkWatch, keeps_promises
from wakeplan.model.network import Network

# Link reports come in bursts, and are looked into together; the larger the burst, the less often.
_REVIEW_S, _REVIEW_S_PER_NODE = 0.2, 0.005
# A relay that has this much less than the plan expected calls for a new plan.
_BATTERY_SHORTFALL = 0.1
_UNSERVED_LOGGED = 20


class Steering:
    def __init__(
        self, view: MeshView, dispatch: Dispatch, overrides: Overrides, outbox: Outbox
    ) -> None:
        self._view, self._dispatch = view, dispatch
        self._overrides, self._outbox = overrides, outbox
        self.pacing = Pacing(view.settings)
        self.tenure: Tenure | None = None
        self.request: RequestPlan | None = None
        self.plans_failed = 0
        self.is_failing = False
        self.plans_requested: dict[ReplanCause, int] = dict.fromkeys(get_args(ReplanCause), 0)
        self._watch: LinkWatch | None = None
        self._forecast: Forecast | None = None
        self._reporters: set[str] = set()
        self._flagging: set[str] = set()
        self._review_s, self._reviewed = inf, 0

    @property
    def due_s(self) -> float:
        if self._overrides.paused:
            return inf
        due_s = min(
            self._review_s,
            self._dispatch.desertion_due_s,
            self.tenure.turn_ends_s if self.tenure else inf,
        )
        return due_s if self.request else min(due_s, self.pacing.due_s)

    def network(self, now_s: float, caution: float = PLANNING_CAUTION) -> Network:
        """The mesh as it is to be planned, with the relays that are best not used ruled out."""
        spared = self._view.liveness.on_probation(now_s)
        # A plan with phases runs its batteries down together on purpose, and minds them itself.
        if self.tenure is None or len(self.tenure.plan.phases) == 1:
            spared += self._view.nearly_flat()
        return self._overrides.restrict(self._view.network(now_s, caution), spared)

    def forecast(self, now_s: float) -> Forecast | None:
        if self.tenure is not None and self._forecast is None:
            self._forecast = Forecast(now_s, self.tenure)
        return self._forecast

    def hear_links(self, now_s: float, node: str) -> None:
        self._reporters.add(node)
        if self._review_s == inf:
            self._review_s = now_s + max(_REVIEW_S, _REVIEW_S_PER_NODE * self._reviewed)

    def hear_battery(self, now_s: float, node: str) -> None:
        tenure, energy_j = self.tenure, self._view.reported_j(node)
        if tenure is None or energy_j is None or node not in tenure.phase.intervals:
            return
        expected_j = tenure.expected_energy_j(now_s, node)
        if energy_j < expected_j * (1 - _BATTERY_SHORTFALL) and node not in self._flagging:
            self._flagging.add(node)
            self.pacing.want(now_s, "battery")

    def advance(self, now_s: float) -> None:
        if self._overrides.paused:
            return
        for node, parent in self._dispatch.desertions(now_s):
            # Its counts of acks may show nothing: a parent that has lost its way refuses outright.
            until_s = now_s + 2 * self._view.settings.silence_s
            self._view.links.shunned_s[node] = parent, until_s
            self.hear_links(now_s, node)
        if now_s >= self._review_s:
            if self._watch and self._watch.calls_for_a_plan(now_s, sorted(self._reporters)):
                self.pacing.want(now_s, "links")
            self._reviewed = len(self._reporters)
            self._reporters.clear()
            self._review_s = inf
        if self.tenure is not None and now_s >= self.tenure.turn_ends_s:
            self._change_phase(now_s, self.tenure)
        if self.request is None and now_s >= self.pacing.due_s:
            self._ask(now_s)

    def take_answer(self, now_s: float, answer: PlanReady | PlanFailed) -> None:
        request = self.request
        if request is None or request.job != answer.job:
            return
        self.request, self.is_failing = None, isinstance(answer, PlanFailed)
        if isinstance(answer, PlanFailed):
            self.plans_failed += 1
            self._outbox.note("error", "planning_failed", error=answer.error)
            self.pacing.want(now_s, "retry")
        elif self._overrides.paused:
            self.pacing.want(now_s, "request" if request.reason == "request" else "retry")
        else:
            self._weigh(now_s, request, answer)

    def take_up(self, now_s: float, tenure: Tenure) -> None:
        """Puts a plan in force, be it new or saved."""
        self.tenure = tenure
        self._flagging.clear()
        self._outbox.actions.append(AnnouncePlan(tenure.plan, tenure.network))
        self._roll_out(now_s, tenure)

    def _ask(self, now_s: float) -> None:
        cause, network = self.pacing.start(now_s), self.network(now_s)
        if not network.gateways:
            self._outbox.note("warning", "no_gateway", hint="none is alive, or none is named")
            return
        self.plans_requested[cause] += 1
        job = sum(self.plans_requested.values())
        previous = self.tenure.plan_from_now(now_s) if self.tenure else None
        self.request = RequestPlan(job, network, self._view.settings.options, previous, cause)
        self._outbox.actions.append(self.request)

    def _weigh(self, now_s: float, request: RequestPlan, answer: PlanReady) -> None:
        plan, network = answer.plan, request.network
        why = "asked for" if request.reason == "request" else None
        if why is None:
            hopeful = self.network(now_s, BENEFIT_OF_DOUBT)
            silence_s = self._view.settings.silence_s
            why = reason_to_adopt(now_s, self.tenure, plan, network, hopeful, silence_s)
        if why is None:
            self._outbox.note("info", "plan_kept", cause=request.reason)
            return
        rollout = self._dispatch.rollout
        tenure = Tenure.begin(now_s, plan, network, rollout.targets if rollout else {})
        self._outbox.unsaved |= records.plan_records(tenure)
        before = self.tenure.plan.unserved if self.tenure else {}
        for node in sorted(plan.unserved.keys() - before.keys())[:_UNSERVED_LOGGED]:
            why_not = "deaf" if self._view.links.is_deaf(node) else plan.unserved[node]
            self._outbox.note("warning", "node_unserved", node=node, why=why_not)
        self.take_up(now_s, tenure)
        self._outbox.note(
            "info",
            "plan_adopted",
            cause=request.reason,
            why=why,
            nodes=len(network.nodes),
            unserved=len(plan.unserved),
            phases=len(plan.phases),
            phase=tenure.index,
            lifetime_s=plan.lifetime_s,
        )

    def _change_phase(self, now_s: float, tenure: Tenure) -> None:
        index, hopeful = tenure.next_phase(now_s), self.network(now_s, BENEFIT_OF_DOUBT)
        if index is None or not keeps_promises(hopeful, tenure.plan, tenure.plan.phases[index]):
            tenure.expire()
            self.pacing.want(now_s, "period")
            return
        is_other = index != tenure.index
        tenure.enter(now_s, index)
        if is_other:
            self._outbox.note("info", "phase_changed", phase=index)
            self._roll_out(now_s, tenure)

    def _roll_out(self, now_s: float, tenure: Tenure) -> None:
        plan, network, phase = tenure.plan, tenure.network, tenure.phase
        self._dispatch.begin(now_s, network, plan, phase)
        self._watch = LinkWatch(now_s, self._view.links, network, plan, phase)
        # The links may have changed while the plan was being made.
        self._reporters.update(network.nodes)
        self._review_s = min(self._review_s, now_s + _REVIEW_S)
        self._forecast = None
        self._outbox.unsaved |= records.checkpoint_records(now_s, self._view, tenure)
