"""What a new plan would change, as `wakeplan replan --dry-run --json` prints it."""

from collections.abc import Mapping
from typing import Any

from wakeplan.control.ledger import Orders
from wakeplan.control.targets import target_orders
from wakeplan.control.tenure import Tenure, fits
from wakeplan.formats.schema import null_if_unlimited
from wakeplan.model.plan import Plan
from wakeplan.model.power import lifetime_s
from wakeplan.service.preview import Preview

CHANGES_FORMAT = "wakeplan-changes/1"


def changes_by(plan: Plan, now: Preview) -> dict[str, Any]:
    """Compares the running phase with the one that the daemon would begin `plan` with."""
    network = now.network
    orders = target_orders(network, Tenure.begin(0.0, plan, network, now.orders).phase)
    old_parents, new_parents = _parents(now.orders), _parents(orders)
    old_s, new_s = _intervals_s(now.orders), _intervals_s(orders)
    gateways = {*network.gateways, *(gateway for _, gateway in old_parents)}
    return {
        "format": CHANGES_FORMAT,
        "before": _described(now.plan, _lifetime_now_s(now.plan, now)) if now.plan else None,
        "after": _described(plan, plan.lifetime_s),
        "parents": [
            {"node": node, "gateway": gateway, "before": before, "after": after}
            for (node, gateway), before, after in _differences(old_parents, new_parents)
        ],
        "intervals": [
            {"node": node, "before_s": before, "after_s": after}
            for node, before, after in _differences(old_s, new_s)
        ],
        "relays_starting": sorted(new_s.keys() - old_s.keys() - gateways),
        "relays_stopping": sorted(old_s.keys() - new_s.keys() - gateways),
    }


def _lifetime_now_s(in_force: Plan, now: Preview) -> float | None:
    """On today's links and batteries, like the new plan's, unless the old one no longer fits."""
    if in_force.phases and all(fits(phase, now.network) for phase in in_force.phases):
        return lifetime_s(now.network, in_force.phases)
    return now.lifetime_s


def _described(plan: Plan, life_s: float | None) -> dict[str, Any]:
    return {
        "strategy": plan.strategy,
        "deadline_s": plan.deadline_s,
        "lifetime_s": null_if_unlimited(life_s),
        "unserved": dict(plan.unserved),
    }


def _parents(orders: Mapping[str, Orders]) -> dict[tuple[str, str], str]:
    return {(node, r.gateway): r.parent for node, own in orders.items() for r in own.routes}


def _intervals_s(orders: Mapping[str, Orders]) -> dict[str, float]:
    return {node: own.interval_s for node, own in orders.items() if own.interval_s is not None}


def _differences(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> list[tuple[Any, Any, Any]]:
    keys = sorted(old.keys() | new.keys())
    return [(key, old.get(key), new.get(key)) for key in keys if old.get(key) != new.get(key)]
