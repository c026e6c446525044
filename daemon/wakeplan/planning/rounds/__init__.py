"""Strategies that seek the most rounds (Wen, Lin and Kuo's model). Solvers load on first use."""

from wakeplan.planning.rounds.settings import (
    LraSettings,
    PedapSettings,
    PowerAwareSettings,
    RoundsSettings,
)
from wakeplan.planning.strategy import Proposal, Strategy, Task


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
