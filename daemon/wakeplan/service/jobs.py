"""What the daemon and its planner worker say to each other, as pickles on a pipe.

The daemon sends `PlanOptions` once, and then a `RequestPlan` for each job.
"""

from dataclasses import dataclass

from wakeplan.control.events import PlanFailed, PlanReady


@dataclass(frozen=True, slots=True)
class Answer:
    """With `stand_in`, a simple strategy answered for one whose code was still compiling."""

    event: PlanReady | PlanFailed
    duration_s: float
    stand_in: bool
    traceback: str | None = None


@dataclass(frozen=True, slots=True)
class Warm:
    """From now on, answers come from the strategy that was asked for."""

    duration_s: float
    error: str | None = None
