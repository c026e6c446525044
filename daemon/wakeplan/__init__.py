"""Plans routes and wake-up intervals for low-power sensor meshes.

    network = wakeplan.read_network("mesh.csv", gateways=["0"])
    plan = wakeplan.plan(network, deadline_s=30)

The public API is the names in `__all__`, with those of their members that docs/python.md lists,
and for adapters `wakeplan.bus.messages`. All else may change without notice. A name is imported
when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wakeplan.errors import InputError, WakeplanError
    from wakeplan.formats.read import read_network, read_plan
    from wakeplan.formats.write import write_network, write_plan
    from wakeplan.model.network import Network, Node, Radio
    from wakeplan.model.plan import Phase, Plan, Tree
    from wakeplan.model.verify import verify
    from wakeplan.model.violation import Violation
    from wakeplan.planning.intervals import assign_intervals
    from wakeplan.planning.options import PlanOptions
    from wakeplan.planning.planner import plan
    from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task

__all__ = [
    "InputError",
    "Network",
    "Node",
    "Phase",
    "Plan",
    "PlanOptions",
    "Proposal",
    "Radio",
    "Settings",
    "Strategy",
    "Task",
    "Tree",
    "Violation",
    "WakeplanError",
    "assign_intervals",
    "plan",
    "read_network",
    "read_plan",
    "verify",
    "write_network",
    "write_plan",
]

_HOMES = {
    "errors": ("InputError", "WakeplanError"),
    "formats.read": ("read_network", "read_plan"),
    "formats.write": ("write_network", "write_plan"),
    "model.network": ("Network", "Node", "Radio"),
    "model.plan": ("Phase", "Plan", "Tree"),
    "model.verify": ("verify",),
    "model.violation": ("Violation",),
    "planning.intervals": ("assign_intervals",),
    "planning.options": ("PlanOptions",),
    "planning.planner": ("plan",),
    "planning.strategy": ("Proposal", "Settings", "Strategy", "Task"),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
