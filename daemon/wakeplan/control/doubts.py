"""What speaks against the plan's word that a node is in time: the way that it is known to use."""

from typing import Literal

from wakeplan.control.dispatch import Dispatch
from wakeplan.control.ledger import Orders
from wakeplan.control.view import MeshView

# dead_end: a node on its way is dead; loop: the parents in use lead in a circle;
# slow: until the rollout reaches its relays, their intervals alone add up to over the deadline.
Doubt = Literal["dead_end", "loop", "slow"]

_ROUNDING_S = 1e-6


def doubts(view: MeshView, dispatch: Dispatch) -> dict[str, Doubt]:
    """Follows each link once, however long the ways are."""
    accounts = dispatch.ledger.accounts
    running = {node: account.running for node, account in accounts.items() if account.running}
    # For each node, the sum of the intervals on its way, or why that way leads nowhere.
    ends: dict[str, float | Doubt] = dict.fromkeys(view.liveness.dead_s, "dead_end")
    for start in view.known():
        node, climbed = start, []
        while node not in ends:
            parent = _parent_in_use(node, view, running.get(node))
            ends[node] = 0.0 if parent is None else "loop"
            if parent is not None:
                climbed.append(node)
                node = parent
        for child in reversed(climbed):
            end, orders = ends[node], running.get(node)
            wait_s = (orders and orders.interval_s) or 0.0
            ends[child], node = end if isinstance(end, str) else end + wait_s, child

    is_rolling = dispatch.rollout is not None and dispatch.rollout.stage != "idle"
    deadline_s = view.settings.options.deadline_s + _ROUNDING_S
    found: dict[str, Doubt] = {}
    for node, end in ends.items():
        if isinstance(end, str):
            found[node] = end
        elif is_rolling and end > deadline_s and _waits_at_each_parent(running.get(node)):
            found[node] = "slow"
    return found


def _parent_in_use(node: str, view: MeshView, running: Orders | None) -> str | None:
    """Unlike `Dispatch.parent_of`, never one that the node has yet to be told of."""
    if view.is_gateway(node):
        return None
    reported = view.facts[node].parent if node in view.facts else None
    return reported or (running.routes[0].parent if running and running.routes else None)


def _waits_at_each_parent(running: Orders | None) -> bool:
    """A path of its own, or a frame of slots, may be quicker than its parents' way."""
    return running is not None and not any(route.path or route.slots for route in running.routes)
