"""The `--set` parameters of the routing strategies."""

from typing import Annotated, Literal

import msgspec

from wakeplan.planning.strategy import Settings

Metric = Literal["sum", "max"]
Power = Annotated[float, msgspec.Meta(gt=0, le=200)]
_Positive = Annotated[float, msgspec.Meta(gt=0, le=1e18)]


class StepSettings(Settings, frozen=True):
    """A node that has used the share x of its battery costs x^power, or 1 / (1 - x)^power.

    Routes are renewed every `step_s`, by default some hundred times in a lifetime.
    """

    cost: Literal["used", "inverse"] = "inverse"
    power: Power = 50.0
    step_s: _Positive | None = None


class LimitedSettings(StepSettings, frozen=True):
    """A route costs the `sum` or the `max` of its nodes' costs."""

    metric: Metric = "max"


class LevelSettings(LimitedSettings, frozen=True):
    """No route is longer than `max_hops`, by default the longest of the shortest routes."""

    max_hops: Annotated[int, msgspec.Meta(ge=0, le=10**9)] | None = None


class SlotSettings(LimitedSettings, frozen=True):
    """The sum of rate x hops is at most `max_slots`, by default that of the shortest routes."""

    max_slots: Annotated[float, msgspec.Meta(ge=0, le=1e18)] | None = None
