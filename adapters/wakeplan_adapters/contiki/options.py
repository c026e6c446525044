"""What the two Contiki commands work out before they make a codec."""

import time
from math import inf

import click

from wakeplan.cli.options import POSITIVE, stacked
from wakeplan.errors import InputError, quoted
from wakeplan_adapters.contiki.platforms import PLATFORMS, STATES, Platform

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


def fresh_boot() -> int:
    """Differs from run to run, which tells the daemon that the counts of energy start again."""
    return time.time_ns() // 1000
