"""Describes the mesh and each node, from the view, the ledger and the plan in force."""

from wakeplan.bus.messages import JOIN_INTERVAL_S
from wakeplan.control.dispatch import Dispatch
from wakeplan.control.forecast import Forecast
from wakeplan.control.ledger import Account
from wakeplan.control.overrides import Overrides
from wakeplan.control.register import Register
from wakeplan.control.snapshot import Counters, NodeState, NodeStatus, Snapshot
from wakeplan.control.steering import Steering
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import MeshView

_ROUTELESS = ("unreachable", "deaf")


def take_snapshot(
    now_s: float,
    view: MeshView,
    dispatch: Dispatch,
    overrides: Overrides,
    steering: Steering,
    register: Register,
) -> Snapshot:
    tenure, rollout = steering.tenure, dispatch.rollout_begun
    nodes = _node_statuses(now_s, view, dispatch, overrides, tenure, steering.forecast(now_s))
    lifetimes_s = [node.lifetime_s for node in nodes if node.lifetime_s is not None]
    return Snapshot(
        time_s=now_s,
        mode=dispatch.mode,
        mesh_silent=bool(view.facts) and view.liveness.hears_no_one(now_s),
        nodes=nodes,
        plan=tenure.plan if tenure else None,
        planned_at_s=tenure.adopted_s if tenure else None,
        phase=tenure.index if tenure else None,
        lifetime_s=min(lifetimes_s, default=None),
        planning=steering.request is not None,
        planning_fails=steering.is_failing,
        rollout_stage=rollout.stage if rollout else "idle",
        rollout_pending=len(rollout.behind) if rollout else 0,
        counters=Counters(
            alarms_on_time=register.alarms_on_time,
            alarms_late=register.alarms_late,
            schedules_sent=dispatch.sent,
            schedules_resent=dispatch.resent,
            plans_failed=steering.plans_failed,
            plans_requested=dict(steering.plans_requested),
        ),
        adapters=dict(register.adapters),
    )


def _node_statuses(
    now_s: float,
    view: MeshView,
    dispatch: Dispatch,
    overrides: Overrides,
    tenure: Tenure | None,
    forecast: Forecast | None,
) -> tuple[NodeStatus, ...]:
    statuses, powers_w = [], forecast.powers_w(now_s) if forecast else {}
    for node in sorted(view.known()):
        account = dispatch.ledger.accounts.get(node) or Account()
        state, running = node_state(node, view, tenure), account.running
        mains, energy_j = view.is_on_mains(node), view.energy_j(node)
        power_w = powers_w.get(node) if state != "dead" else None
        if tenure and power_w is not None and state in _ROUTELESS and not account.advisory:
            # The plan leaves it out, as if asleep, but a mote that has no way listens for one.
            power_w += tenure.network.nodes[node].wake_cost_j / JOIN_INTERVAL_S
        route = forecast.routes.get(node) if forecast and state != "dead" else None
        statuses.append(
            NodeStatus(
                id=node,
                state=state,
                routed=state in ("served", "late") and bool(running and running.routes),
                mains=mains,
                energy_j=None if mains else view.reported_j(node),
                lifetime_s=energy_j / power_w if power_w and not mains else None,
                interval_s=running.interval_s if running else None,
                parent=dispatch.parent_of(node),
                on_time_chance=route.on_time_chance if route else None,
                last_heard_s=view.liveness.last_heard_s(node),
                version_sent=account.highest_version,
                version_applied=None if account.advisory else account.applied,
                reported_parent=view.facts[node].parent if node in view.facts else None,
                pinned_parent=overrides.pins.get(node),
                forbidden=node in overrides.forbidden,
                drained=node in overrides.drained,
            )
        )
    return tuple(statuses)


def node_state(node: str, view: MeshView, tenure: Tenure | None) -> NodeState:
    if node in view.liveness.dead_s:
        return "dead"
    if view.is_gateway(node):
        return "gateway"
    if node in view.liveness.cut_off:
        return "cut_off"
    if tenure is None or node not in tenure.network.nodes:
        return "new"
    if tenure.plan.unserved.get(node) == "unreachable" and view.links.is_deaf(node):
        return "deaf"
    return tenure.plan.unserved.get(node) or "served"
