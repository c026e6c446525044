"""The controller's state at one moment, for status, metrics and HTTP. Safe to share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from msgspec import Struct

from wakeplan.bus.messages import AdapterReport
from wakeplan.model.plan import Plan

# served, late, unreachable: as the plan in force has it; new: not yet in a plan;
# deaf: heard, but hears no one; cut_off: silent behind a dead relay; dead: silent.
NodeState = Literal["gateway", "served", "late", "unreachable", "new", "deaf", "cut_off", "dead"]
# Schedules go out only while steering. learning: the motes run schedules that we do not know of.
Mode = Literal["steering", "learning", "paused", "observing"]
RolloutStage = Literal["idle", "prepare", "switch", "relax"]
ReplanCause = Literal["join", "death", "period", "links", "battery", "request", "retry"]


class NodeStatus(Struct, frozen=True, kw_only=True, gc=False):
    """`routed` says that the node has confirmed a route from the daemon.

    A battery that has never been reported has no `energy_j`, and the `lifetime_s` of a full one.
    A scrape makes one for each node, and a Struct is made several times sooner than a dataclass.
    """

    id: str
    state: NodeState
    routed: bool
    mains: bool
    energy_j: float | None
    lifetime_s: float | None
    interval_s: float | None
    parent: str | None
    on_time_chance: float | None
    last_heard_s: float | None
    version_sent: int
    version_applied: int | None
    reported_parent: str | None = None
    pinned_parent: str | None = None
    forbidden: bool = False
    drained: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Counters:
    """Totals since the controller started."""

    alarms_on_time: int
    alarms_late: int
    schedules_sent: int
    schedules_resent: int
    plans_failed: int
    plans_requested: Mapping[ReplanCause, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class Snapshot:
    """`lifetime_s` is the time from now until the first battery ends, under the plan in force.

    While `mesh_silent`, no node at all is heard, and so none is called dead.
    """

    time_s: float
    mode: Mode
    mesh_silent: bool
    nodes: tuple[NodeStatus, ...]
    plan: Plan | None
    planned_at_s: float | None
    phase: int | None
    lifetime_s: float | None
    planning: bool
    planning_fails: bool
    rollout_stage: RolloutStage
    rollout_pending: int
    counters: Counters
    adapters: Mapping[str, tuple[float, AdapterReport]]
