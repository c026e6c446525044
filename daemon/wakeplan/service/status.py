"""The daemon at one moment, and the JSON that `wakeplan status` and /api/status give of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, get_args

import msgspec

from wakeplan.control.snapshot import NodeState, Snapshot
from wakeplan.planning.options import PlanOptions

STATUS_FORMAT = "wakeplan-status/1"


@dataclass(frozen=True, slots=True, kw_only=True)
class Status:
    """A copy, so any thread may read it."""

    snapshot: Snapshot
    options: PlanOptions
    reports: Mapping[str, int]
    rejected: Mapping[str, int]
    planner_ready: bool
    planner_restarts: int
    refused: Mapping[str, int] = field(default_factory=dict)
    throttled: Mapping[str, int] = field(default_factory=dict)
    store_error: str | None = None
    reloads_failed: int = 0
    reload_error: str | None = None
    sim_time: bool = False
    clock_lag_s: float = 0.0

    def timestamp_s(self, time_s: float | None) -> float | None:
        """A time of the snapshot by the system's clock, which is Prometheus's."""
        return None if time_s is None else time_s + self.clock_lag_s

    def states(self) -> dict[str, int]:
        counts = dict.fromkeys(get_args(NodeState), 0)
        for node in self.snapshot.nodes:
            counts[node.state] += 1
        return counts

    def routed(self) -> int:
        return sum(node.routed and node.state != "gateway" for node in self.snapshot.nodes)

    def overrides(self) -> dict[str, Any]:
        nodes = self.snapshot.nodes
        return {
            "pinned": {node.id: node.pinned_parent for node in nodes if node.pinned_parent},
            "forbidden": [node.id for node in nodes if node.forbidden],
            "drained": [node.id for node in nodes if node.drained],
        }

    def adapters(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "last_heard_s": heard_s,
                "healthy": report.healthy and not report.retired,
                "retired": report.retired,
                "counters": report.counters,
            }
            for name, (heard_s, report) in self.snapshot.adapters.items()
        }

    def to_dict(self, *, with_nodes: bool = True) -> dict[str, Any]:
        snapshot, plan = self.snapshot, self.snapshot.plan
        apart = ("plan", "planning_fails", "adapters", "nodes")
        status = {
            "format": STATUS_FORMAT,
            "sim_time": self.sim_time,
            "states": self.states(),
            "routed": self.routed(),
            "deadline_s": self.options.deadline_s,
            "confidence": self.options.confidence,
            "strategy": plan.strategy if plan else None,
            "wake_power_w": plan.wake_power_w if plan else None,
            **{f.name: getattr(snapshot, f.name) for f in fields(snapshot) if f.name not in apart},
            "overrides": self.overrides(),
            "deaf": [node.id for node in snapshot.nodes if node.state == "deaf"],
            "store_error": self.store_error,
            "reloads": {"failed": self.reloads_failed, "error": self.reload_error},
            "planner": {
                "ready": self.planner_ready,
                "failing": snapshot.planning_fails,
                "restarts": self.planner_restarts,
            },
            "bus": {
                "reports": sum(self.reports.values()),
                "rejected": sum(self.rejected.values()),
                "reports_by_kind": self.reports,
                "rejected_by_reason": self.rejected,
                "refused_by_reason": self.refused,
                "throttled_by_socket": self.throttled,
            },
            "adapters": self.adapters(),
        }
        if with_nodes:
            status["nodes"] = snapshot.nodes
        # By way of JSON, so that an unlimited lifetime is null on the bus as it is over HTTP.
        return msgspec.json.decode(msgspec.json.encode(status), type=dict[str, Any])
