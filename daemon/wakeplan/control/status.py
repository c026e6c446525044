"""Describes each node, from the view, the ledger and the plan in force."""

from wakeplan.control.dispatch import Dispatch
from wakeplan.control.ledger import Account
from wakeplan.control.overrides import Overrides
from wakeplan.control.snapshot import NodeState, NodeStatus
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import MeshView
from wakeplan.model.network import Node
from wakeplan.model.power import mean_powers_w
from wakeplan.model.timeliness import worst_timeliness


class Forecast:
    """What the plan in force says of each node. Worked out once a phase, when first asked for."""

    def __init__(self, now_s: float, tenure: Tenure) -> None:
        plan, network = tenure.plan, tenure.network
        self.powers_w = mean_powers_w(network, tenure.remaining_phases(now_s, network))
        self.routes = worst_timeliness(network, [tenure.phase], plan.deadline_s, plan.confidence)


def node_statuses(
    view: MeshView,
    dispatch: Dispatch,
    overrides: Overrides,
    tenure: Tenure | None,
    forecast: Forecast | None,
) -> tuple[NodeStatus, ...]:
    statuses = []
    for node_id in sorted({*view.members(), *view.facts}):
        node, account = view.node(node_id), dispatch.ledger.accounts.get(node_id) or Account()
        state, running = _state(node, view, tenure), account.running
        power_w = forecast.powers_w.get(node_id) if forecast and state != "dead" else None
        route = forecast.routes.get(node_id) if forecast and state != "dead" else None
        statuses.append(
            NodeStatus(
                id=node_id,
                state=state,
                routed=state in ("served", "late") and bool(running and running.routes),
                mains=node.mains,
                energy_j=None if node.mains else node.energy_j,
                lifetime_s=node.energy_j / power_w if power_w else None,
                interval_s=running.interval_s if running else None,
                parent=dispatch.parent_of(node_id),
                on_time_chance=route.on_time_chance if route else None,
                last_heard_s=view.liveness.last_heard_s(node_id),
                version_sent=account.highest_version,
                version_applied=None if account.advisory else account.applied,
                reported_parent=view.facts[node_id].parent if node_id in view.facts else None,
                pinned_parent=overrides.pins.get(node_id),
                forbidden=node_id in overrides.forbidden,
                drained=node_id in overrides.drained,
            )
        )
    return tuple(statuses)


def _state(node: Node, view: MeshView, tenure: Tenure | None) -> NodeState:
    if node.id in view.liveness.dead_s:
        return "dead"
    if node.gateway:
        return "gateway"
    if node.id in view.liveness.cut_off:
        return "cut_off"
    if tenure is None or node.id not in tenure.network.nodes:
        return "new"
    if tenure.plan.unserved.get(node.id) == "unreachable" and view.links.is_deaf(node.id):
        return "deaf"
    return tenure.plan.unserved.get(node.id) or "served"
