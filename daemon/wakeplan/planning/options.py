"""What to plan for: the options that every command and the daemon share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal, get_args

from wakeplan.errors import InputError, quoted
from wakeplan.model.plan import Reach

IntervalMethod = Literal["optimal", "merged", "uniform"]


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanOptions:
    """`settings` holds a strategy's own parameters, as `--set KEY=VALUE` gives them."""

    deadline_s: float = 5.0
    confidence: float = 0.99
    strategy: str = "lifetime"
    intervals: IntervalMethod = "optimal"
    reach: Reach = "all"
    settings: Mapping[str, str | float] = field(default_factory=dict)
    seed: int = 0
    time_limit_s: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.deadline_s < inf:
            raise InputError(f"the deadline must be a time above 0 s, not {self.deadline_s:g}")
        if not 0 < self.confidence <= 1:
            raise InputError(
                f"the confidence must be above 0 and at most 1, not {self.confidence:g}"
            )
        if self.time_limit_s is not None and not 0 < self.time_limit_s < inf:
            raise InputError(f"the time limit must be above 0 s, not {self.time_limit_s:g}")
        if not 0 <= self.seed < 2**32:
            raise InputError(f"the seed must be from 0 to {2**32 - 1}, not {self.seed}")
        for name, value, choices in (
            ("intervals", self.intervals, get_args(IntervalMethod)),
            ("reach", self.reach, get_args(Reach)),
        ):
            if value not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {quoted(value)}")
