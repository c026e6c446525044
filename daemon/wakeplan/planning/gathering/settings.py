"""The `--set` parameters. Sending a packet over a distance d radiates beta x d^alpha joules."""

from typing import Annotated

from msgspec import Meta

from wakeplan.planning.strategy import Settings

_Exponent = Annotated[float, Meta(ge=0, le=8)]


class BalanceSettings(Settings, frozen=True):
    """`gamma` is the weight of the peak: 1 is the paper's ROM_E, and 0 its ROT_E."""

    gamma: Annotated[float, Meta(ge=0, le=1)] = 1.0
    alpha: _Exponent = 2.0
    beta: Annotated[float, Meta(gt=0, le=1e12)] = 1.0
    max_phases: Annotated[int, Meta(ge=1, le=10_000)] = 10


class ReroutingSettings(Settings, frozen=True):
    """What is radiated comes on top of `tx_cost_j`, so by default no positions are needed."""

    events: Annotated[int, Meta(ge=1, le=10_000)] = 1
    alpha: _Exponent = 2.0
    beta: Annotated[float, Meta(ge=0, le=1e12)] = 0.0
