"""The `lifetime` strategy: relays take turns, so that the first battery ends as late as it can."""

from typing import Annotated

import msgspec

from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task


class LifetimeSettings(Settings, frozen=True):
    """More phases last longer, but each costs a rollout. The default is 8 to 16, by mesh size."""

    max_phases: Annotated[int, msgspec.Meta(ge=1, le=100)] | None = None


def _propose(task: Task, settings: LifetimeSettings) -> Proposal:
    from wakeplan.planning.search.rotation import longest_rotation

    return Proposal(longest_rotation(task, settings.max_phases))


LIFETIME = Strategy(
    "Relays take turns, for the longest time until the first battery ends.",
    _propose,
    LifetimeSettings,
)
