"""Borghini et al., Optimal Data Delivery in Wireless Sensor Networks in the Energy and Latency
Domains: routes that balance radiated power, and aggregation trees with collision-free slots."""

from wakeplan.planning.gathering.settings import BalanceSettings, ReroutingSettings
from wakeplan.planning.strategy import Proposal, Strategy, Task


def _balance(task: Task, settings: BalanceSettings) -> Proposal:
    from wakeplan.planning.gathering.balance import propose_balance

    return propose_balance(task, settings)


def _latency_first(task: Task, settings: ReroutingSettings) -> Proposal:
    from wakeplan.planning.gathering.rerouting import propose_latency_first

    return propose_latency_first(task, settings)


def _energy_first(task: Task, settings: ReroutingSettings) -> Proposal:
    from wakeplan.planning.gathering.rerouting import propose_energy_first

    return propose_energy_first(task, settings)


BALANCE = Strategy(
    "Split routes that trade the peak radiated power against the mean.", _balance, BalanceSettings
)
R2OB_LATENCY = Strategy(
    "For each event the fewest slots, then the tree that best balances batteries.",
    _latency_first,
    ReroutingSettings,
)
R2OB_ENERGY = Strategy(
    "For each event the tree that best balances batteries, then the fewest slots.",
    _energy_first,
    ReroutingSettings,
)
