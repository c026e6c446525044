"""All that goes into the controller, and all that comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from wakeplan.bus.messages import AdapterReport, NodeReport, Schedule
from wakeplan.control.settings import ControlSettings
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.planning.options import PlanOptions


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed. Due whenever the clock reaches `Controller.next_tick_s`."""


@dataclass(frozen=True, slots=True)
class Replan:
    """Someone outside asks for a new plan."""

    reason: str


@dataclass(frozen=True, slots=True)
class PlanReady:
    job: int
    plan: Plan


@dataclass(frozen=True, slots=True)
class PlanFailed:
    job: int
    error: str


NodeAction = Literal[
    "pin", "unpin", "forbid", "unforbid", "drain", "undrain", "new-battery", "forget"
]


@dataclass(frozen=True, slots=True)
class NodeCommand:
    """An operator's word on one node. Only `pin` has a `parent`."""

    action: NodeAction
    node: str
    parent: str | None = None


@dataclass(frozen=True, slots=True)
class Pause:
    """While paused, the controller listens but neither plans nor sends."""

    paused: bool


@dataclass(frozen=True, slots=True)
class Reconfigure:
    settings: ControlSettings


Event = (
    NodeReport
    | AdapterReport
    | Tick
    | Replan
    | PlanReady
    | PlanFailed
    | NodeCommand
    | Pause
    | Reconfigure
)


@dataclass(frozen=True, slots=True)
class RequestPlan:
    """Answer with `PlanReady` or `PlanFailed`. Only one request is open at a time."""

    job: int
    network: Network
    options: PlanOptions
    previous: Plan | None
    reason: str


@dataclass(frozen=True, slots=True)
class Save:
    """Store these records, all or none, before acting on what follows. None deletes a record."""

    records: Mapping[str, bytes | None]


@dataclass(frozen=True, slots=True)
class AnnouncePlan:
    """This plan is now in force. It has passed `verify` on this network."""

    plan: Plan
    network: Network


@dataclass(frozen=True, slots=True)
class Note:
    """Something for the log."""

    level: Literal["debug", "info", "warning", "error"]
    event: str
    fields: Mapping[str, object] = field(default_factory=dict)


# A `Schedule` among the actions is to be published.
Action = Schedule | RequestPlan | Save | AnnouncePlan | Note

RejectReason = Literal["duplicate", "stale", "invalid", "too_many_nodes"]


class ReportRejected(Exception):
    """The controller refused a well-formed report, and nothing has changed."""

    def __init__(self, reason: RejectReason) -> None:
        super().__init__(reason)
        self.reason = reason
