"""What each board draws in each of the states that Contiki's Energest counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

import click

from wakeplan.cli.options import POSITIVE, stacked
from wakeplan.errors import InputError, quoted

STATES = ("cpu", "lpm", "deep_lpm", "tx", "rx")


@dataclass(frozen=True, slots=True)
class Platform:
    ticks_per_s: float
    currents_ma: Mapping[str, float]
    supply_v: float = 3.0

    def power_w(self, state: str, share: float) -> float:
        """What a state adds to the mean power, if it lasts this share of the time."""
        return share * self.currents_ma[state] * self.supply_v / 1000


_SKY_MA = {"cpu": 1.8, "lpm": 0.0545, "deep_lpm": 0.0545, "tx": 17.7, "rx": 20.0}
PLATFORMS = {
    "sky": Platform(32_768, _SKY_MA),
    "z1": Platform(32_768, {"cpu": 10.0, "lpm": 0.023, "deep_lpm": 0.023, "tx": 17.4, "rx": 18.8}),
    "cc2650": Platform(65_536, {"cpu": 2.93, "lpm": 1.335, "deep_lpm": 0.01, "tx": 9.1, "rx": 5.9}),
    "cc2538": Platform(32_768, {"lpm": 0.6, "deep_lpm": 0.0013, "tx": 24.0, "rx": 20.0}),
    "nrf52840": Platform(62_500, {"lpm": 0.0015, "deep_lpm": 0.0015, "tx": 4.8, "rx": 4.6}),
    "cooja": Platform(1_000_000, _SKY_MA),
}

# Gives the command the arguments of `chosen_platform`.
platform_options = stacked(
    click.option(
        "--platform",
        type=click.Choice(list(PLATFORMS)),
        default="sky",
        show_default=True,
        help="The board, for what it draws.",
    ),
    click.option(
        "--current",
        "currents",
        multiple=True,
        metavar="STATE=MA",
        help=f"Replaces one of the board's currents: {', '.join(STATES)}. Repeatable.",
    ),
    click.option(
        "--supply",
        "supply_v",
        type=POSITIVE,
        default=3.0,
        show_default=True,
        metavar="V",
        help="The voltage at which those currents flow.",
    ),
)


def chosen_platform(name: str, currents: tuple[str, ...], supply_v: float) -> Platform:
    currents_ma = dict(PLATFORMS[name].currents_ma)
    for setting in currents:
        state, _, number = setting.partition("=")
        if state not in STATES:
            raise InputError(f"--current {quoted(setting)}: the states are {', '.join(STATES)}")
        try:
            currents_ma[state] = float(number)
        except ValueError:
            currents_ma[state] = inf
        if not 0 <= currents_ma[state] <= 1000:
            raise InputError(f"--current {quoted(setting)}: give milliamperes, from 0 to 1000")
    for state in STATES:
        if state not in currents_ma:
            raise InputError(f"no {state} current is known for {name}: add --current {state}=MA")
    return Platform(PLATFORMS[name].ticks_per_s, currents_ma, supply_v)
