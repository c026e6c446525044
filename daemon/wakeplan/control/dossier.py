"""A copy of all that bears on one node's alarms, to be explained away from the loop."""

from collections.abc import Mapping
from dataclasses import dataclass

from wakeplan.control.dispatch import Dispatch
from wakeplan.control.ledger import Orders
from wakeplan.control.snapshot import NodeState
from wakeplan.control.status import node_state
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import MeshView
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan


@dataclass(frozen=True, slots=True)
class InForce:
    """The plan, the phase that runs, and the network that the plan was made for."""

    plan: Plan
    phase: Phase
    network: Network


@dataclass(frozen=True, slots=True, kw_only=True)
class Dossier:
    """`way` lists the parents in use from the node onward, as far as they lead.

    `neighbours` gives the success of each link to a living node as measured now, the best first.
    `target` is what the node runs once the rollout has ended.
    """

    node: str
    state: NodeState
    in_force: InForce | None
    target: Orders | None
    way: tuple[str, ...]
    neighbours: Mapping[str, float]
    dead: frozenset[str]
    cut_off: frozenset[str]


def open_dossier(
    now_s: float, node: str, view: MeshView, dispatch: Dispatch, tenure: Tenure | None
) -> Dossier | None:
    """None for a node that is not known."""
    if node not in view.known():
        return None
    links = view.links
    hearers = (other for other in links.tables if node in links.neighbours(other))
    living = {*links.neighbours(node), *hearers}.intersection(view.members())
    successes = {n: success for n in living if (success := links.success(now_s, node, n)) > 0}
    return Dossier(
        node=node,
        state=node_state(node, view, tenure),
        in_force=InForce(tenure.plan, tenure.phase, tenure.network) if tenure else None,
        target=dispatch.rollout.targets.get(node) if dispatch.rollout else None,
        way=_way(node, view, dispatch),
        neighbours=dict(sorted(successes.items(), key=lambda item: (-item[1], item[0]))),
        dead=frozenset(view.liveness.dead_s),
        cut_off=frozenset(view.liveness.cut_off),
    )


def _way(node: str, view: MeshView, dispatch: Dispatch) -> tuple[str, ...]:
    """Reported parents may form a loop, and the way then ends before it closes."""
    passed = {node: None}
    while not view.is_gateway(node):
        parent = dispatch.parent_of(node)
        if parent is None or parent in passed:
            break
        passed[node := parent] = None
    return tuple(passed)[1:]
