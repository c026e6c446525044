"""What the process counts for itself, beside the controller's counters."""

from typing import get_args

from prometheus_client import Histogram

from wakeplan.bus.gate import RefusalReason
from wakeplan.bus.topics import TOPICS
from wakeplan.bus.wire import BadReason
from wakeplan.control.events import RejectReason

_DELAY_BUCKETS_S = (0.1, 0.25, 0.5, 1, 2, 3, 5, 7.5, 10, 15, 20, 30, 45, 60, 120, 300, 600)
_PLANNER_BUCKETS_S = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)


class Tally:
    """Only the loop writes here. Every key is there from the start."""

    def __init__(self) -> None:
        self.reports = {topic.kind: 0 for topic in TOPICS if topic.inbound}
        self.rejected: dict[str, int] = dict.fromkeys(
            (*get_args(BadReason), *get_args(RejectReason)), 0
        )
        self.refused: dict[str, int] = dict.fromkeys(get_args(RefusalReason), 0)
        self.throttled = dict.fromkeys(("reports", "schedules", "services"), 0)
        self.planner_restarts = 0
        self.alarm_delay = Histogram(
            "wakeplan_alarm_delay_seconds",
            "Time that alarms took to reach a gateway.",
            buckets=_DELAY_BUCKETS_S,
            registry=None,
        )
        self.planner_duration = Histogram(
            "wakeplan_planner_duration_seconds",
            "Time that the planner took for a job.",
            buckets=_PLANNER_BUCKETS_S,
            registry=None,
        )
