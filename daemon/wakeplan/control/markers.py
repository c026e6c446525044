"""What a map shows of a node beside its status: its place, its link and its part in a rollout."""

from typing import Literal

from msgspec import Struct

from wakeplan.control.dispatch import Dispatch
from wakeplan.control.doubts import Doubt, doubts
from wakeplan.control.view import MeshView

# sent: it has not confirmed its latest schedule; held: its next one waits for other nodes.
Waiting = Literal["sent", "held"]


class Marker(Struct, frozen=True, kw_only=True, gc=False):
    """`success` is that of the link to the parent in use, and `level` a share of a full battery.

    `level` is None for a battery that has never been reported. A gateway `is_gateway` even when it
    is dead, and an `advisory` node only reports.
    """

    is_gateway: bool
    advisory: bool
    doubt: Doubt | None
    position: tuple[float, float] | None
    level: float | None
    success: float | None
    planned_parent: str | None
    waiting: Waiting | None


def markers(now_s: float, view: MeshView, dispatch: Dispatch) -> dict[str, Marker]:
    targets = dispatch.rollout.targets if dispatch.rollout else {}
    behind = set(dispatch.rollout_begun.behind if dispatch.rollout_begun else ())
    doubted = doubts(view, dispatch)

    def marker(node: str) -> Marker:
        parent, target = dispatch.parent_of(node), targets.get(node)
        energy_j = view.reported_j(node)
        capacity_j, account = view.capacity_j(node), dispatch.ledger.accounts.get(node)
        waiting: Waiting = "sent" if account and account.pending else "held"
        return Marker(
            is_gateway=view.is_gateway(node),
            advisory=account is None or account.advisory,
            doubt=doubted.get(node),
            position=view.position(node),
            level=min(1.0, energy_j / capacity_j) if energy_j is not None and capacity_j else None,
            success=None if parent is None else view.links.success(now_s, node, parent),
            planned_parent=target.routes[0].parent if target and target.routes else None,
            waiting=waiting if node in behind else None,
        )

    return {node: marker(node) for node in view.known()}
