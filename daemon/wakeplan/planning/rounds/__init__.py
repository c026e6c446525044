"""Strategies that seek the most rounds (Wen, Lin and Kuo's model). Solvers load on first use."""

from typing import Annotated

import msgspec

from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task

Steps = Annotated[int, msgspec.Meta(ge=1, le=1000)]


class LraSettings(Settings, frozen=True):
    """The subgradient step halves after `patience` iterations that gave no better bound.

    The repair heuristic builds about `steps` trees over the lifetime. With `recount`, a linear
    program also shares the rounds among all the trees that were found.
    """

    iterations: Annotated[int, msgspec.Meta(ge=1, le=100_000)] = 300
    patience: Annotated[int, msgspec.Meta(ge=1)] = 25
    steps: Steps = 30
    recount: bool = True


class RoundsSettings(Settings, frozen=True):
    """`effort` scales the fixed amount of search that is done without a time limit."""

    effort: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0


class PedapSettings(Settings, frozen=True):
    """With `rebuild`, a new tree takes over whenever a battery on the last one ends."""

    rebuild: bool = False


class PowerAwareSettings(Settings, frozen=True):
    """The tree is built anew about `steps` times over the lifetime."""

    steps: Steps = 30


def _rounds(task: Task, settings: RoundsSettings) -> Proposal:
    from wakeplan.planning.rounds.generation import propose_rounds

    return propose_rounds(task, settings.effort)


def _lra(task: Task, settings: LraSettings) -> Proposal:
    from wakeplan.planning.rounds.lra import propose_lra

    return propose_lra(task, settings)


def _pedap(task: Task, settings: PedapSettings) -> Proposal:
    from wakeplan.planning.rounds.pedap import propose_pedap

    return propose_pedap(task, rebuild=settings.rebuild)


def _pedap_pa(task: Task, settings: PowerAwareSettings) -> Proposal:
    from wakeplan.planning.rounds.pedap import propose_power_aware

    return propose_power_aware(task, settings.steps)


ROUNDS = Strategy(
    "Aggregation trees for the most rounds, by column generation.", _rounds, RoundsSettings
)
LRA = Strategy(
    "Aggregation trees for the most rounds, by Lagrangean relaxation.", _lra, LraSettings
)
PEDAP = Strategy("Rounds on a minimum spanning tree of link energy.", _pedap, PedapSettings)
PEDAP_PA = Strategy(
    "Rounds on spanning trees that spare the weaker batteries.", _pedap_pa, PowerAwareSettings
)
