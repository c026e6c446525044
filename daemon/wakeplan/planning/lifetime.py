"""The `lifetime` strategy: relays take turns, so that the first battery ends as late as it can."""

from dataclasses import replace
from time import monotonic
from typing import Annotated

import msgspec

from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task

# The search keeps this part of a time limit, however long the bound took.
_LEAST_SEARCH_SHARE = 0.5


class LifetimeSettings(Settings, frozen=True):
    """More phases last longer, but each costs a rollout. The default follows size and time."""

    max_phases: Annotated[int, msgspec.Meta(ge=1, le=500)] | None = None


def _propose(task: Task, settings: LifetimeSettings) -> Proposal:
    began_s = monotonic()
    from wakeplan.planning.bounds import lifetime_bound
    from wakeplan.planning.search.rotation import longest_rotation

    bound_s = lifetime_bound(task.network, task.options)
    if limit_s := task.options.time_limit_s:
        left_s = max(limit_s - (monotonic() - began_s), _LEAST_SEARCH_SHARE * limit_s)
        task = replace(task, options=replace(task.options, time_limit_s=left_s))
    phases = longest_rotation(task, settings.max_phases)
    return Proposal(phases, bound=bound_s, objective="lifetime_s")


LIFETIME = Strategy(
    "Relays take turns, for the longest time until the first battery ends.",
    _propose,
    LifetimeSettings,
)
