"""What a strategy is. Any package can offer one in the entry point group `wakeplan.strategies`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Generic, TypeVar

import msgspec

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan, Reach
from wakeplan.planning.options import PlanOptions

# Takes the share of the work that is done, from 0 to 1.
Progress = Callable[[float], None]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A strategy's `--set` parameters. Subclass it with typed fields that have defaults."""


SettingsT = TypeVar("SettingsT", bound=Settings)


def ignore_progress(share: float) -> None:
    """For callers that show no progress."""


@dataclass(frozen=True, slots=True)
class Task:
    """One call for a plan. `previous` is the plan in force, perhaps for a mesh that has changed."""

    network: Network
    options: PlanOptions
    previous: Plan | None = None
    progress: Progress = ignore_progress


@dataclass(frozen=True, slots=True)
class Proposal:
    """A strategy's answer. The planner works out its figures and verifies it.

    The other fields go into the `Plan`. For the objectives `lifetime_s` and `rounds` the planner
    fills in `achieved`. `reach` is for a strategy that sends each node to one gateway, whatever
    the options say.
    """

    phases: tuple[Phase, ...]
    _: KW_ONLY
    bound: float | None = None
    objective: str | None = None
    achieved: float | None = None
    max_hops: int | None = None
    max_slots: float | None = None
    reach: Reach | None = None


@dataclass(frozen=True)
class Strategy(Generic[SettingsT]):
    """`summary` is a line in the table of `wakeplan plan`; `propose` gets a `settings`."""

    summary: str
    propose: Callable[[Task, SettingsT], Proposal]
    settings: type[SettingsT]
