"""All that another process needs to work out what a replan would do, and its form on the wire."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from wakeplan.control.ledger import Orders
from wakeplan.formats.network_file import network_from_dict, network_to_dict
from wakeplan.formats.plan_file import plan_from_dict, plan_to_dict
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.planning.options import PlanOptions


@dataclass(frozen=True, slots=True, kw_only=True)
class Preview:
    """`plan` is what is left of the plan in force, and `orders` are its running phase's."""

    network: Network
    options: PlanOptions
    plan: Plan | None
    orders: Mapping[str, Orders]
    lifetime_s: float | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "network": network_to_dict(self.network),
            "options": msgspec.to_builtins(self.options),
            "plan": plan_to_dict(self.plan) if self.plan else None,
            "orders": msgspec.to_builtins(self.orders),
            "lifetime_s": self.lifetime_s,
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "Preview":
        return cls(
            network=network_from_dict(content["network"]),
            options=msgspec.convert(content["options"], PlanOptions),
            plan=plan_from_dict(content["plan"]) if content["plan"] else None,
            orders=msgspec.convert(content["orders"], dict[str, Orders]),
            lifetime_s=content["lifetime_s"],
        )
