"""The `--set` parameters of the strategies that count rounds."""

from typing import Annotated

import msgspec

from wakeplan.planning.strategy import Settings

_Steps = Annotated[int, msgspec.Meta(ge=1, le=1000)]


class LraSettings(Settings, frozen=True):
    """The subgradient step halves after `patience` iterations that gave no better bound.

    The repair heuristic builds about `steps` trees over the lifetime. With `recount`, a linear
    program also shares the rounds among all the trees that were found.
    """

    iterations: Annotated[int, msgspec.Meta(ge=1, le=100_000)] = 300
    patience: Annotated[int, msgspec.Meta(ge=1)] = 25
    steps: _Steps = 30
    recount: bool = True


class RoundsSettings(Settings, frozen=True):
    """`effort` scales the fixed amount of search that is done without a time limit."""

    effort: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0


class PedapSettings(Settings, frozen=True):
    """With `rebuild`, a new tree takes over whenever a battery on the last one ends."""

    rebuild: bool = False


class PowerAwareSettings(Settings, frozen=True):
    """The tree is built anew about `steps` times over the lifetime."""

    steps: _Steps = 30
