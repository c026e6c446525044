"""The options that mean the same on every command.

Each can also come from the environment, as WAKEPLAN_ and its name: WAKEPLAN_DEADLINE, say.
"""

from collections.abc import Callable, Iterable
from functools import wraps
from math import isfinite
from pathlib import Path
from typing import Any, get_args

import click

from wakeplan.cli.completion import complete_strategy
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Reach
from wakeplan.model.profiles import PROFILES
from wakeplan.planning.options import IntervalMethod, PlanOptions

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

EXIT_UNSERVED = 3

_DEFAULTS = PlanOptions()


class PositiveNumber(click.types.FloatParamType):
    """A number above 0. Unlike click's own range, it refuses NaN and infinity."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if isinstance(value, bool) or not (isfinite(number) and number > 0):
            self.fail(f"{quoted(value)} is not a number above 0.", param, ctx)
        return number


POSITIVE = PositiveNumber()


def option(flag: str, *names: str, **settings: Any) -> Decorator:
    """A click option that also reads its environment variable and shows its default."""
    variable = "WAKEPLAN_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, show_default=True, **settings)


def stacked(*decorators: Decorator) -> Decorator:
    """Several decorators as one; options show in the help in the order given."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
seed_option = option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="N",
    help="The same seed gives the same result.",
)

link_margin_option = option(
    "--link-margin",
    type=click.FloatRange(0, 0.9),
    default=0.0,
    callback=lambda context, parameter, value: _not_nan(value),
    metavar="SHARE",
    help="Plan as if each link lost this share more of its tries.",
)

# Gives the command `gateways` and `profile`.
mesh_options = stacked(
    option(
        "--gateway", "gateways", multiple=True, metavar="ID", help="A gateway; may be repeated."
    ),
    option(
        "--profile",
        type=click.Choice(list(PROFILES)),
        help="The hardware.  [default: the file's, else telosb]",
    ),
)

NetworkReader = Callable[[Path], Network]


def network_options(command: Command) -> Command:
    """Adds the options for reading a network file; the command gets `read`, a `NetworkReader`."""

    @mesh_options
    @option("--range", "radio_range", type=POSITIVE, help="Link nodes this close, by position.")
    @option("--channel", type=int, metavar="N", help="Use one channel of a K7 trace.")
    @wraps(command)
    def with_reader(
        *,
        gateways: tuple[str, ...],
        profile: str | None,
        radio_range: float | None,
        channel: int | None,
        **others: Any,
    ) -> Any:
        def read(path: Path) -> Network:
            from wakeplan.formats.read import read_network

            return read_network(
                path, gateways=gateways, profile=profile, radio_range=radio_range, channel=channel
            )

        return command(read=read, **others)

    return with_reader


def planning_options(command: Command) -> Command:
    """Adds the planning options; the command gets them as `options`, a `PlanOptions`."""

    @option(
        "--deadline",
        "deadline_s",
        type=POSITIVE,
        default=_DEFAULTS.deadline_s,
        metavar="S",
        help="An alarm must arrive within this time.",
    )
    @option(
        "--confidence",
        type=POSITIVE,
        default=_DEFAULTS.confidence,
        metavar="P",
        help="The share of alarms that must meet the deadline.",
    )
    @option(
        "--strategy",
        default=_DEFAULTS.strategy,
        metavar="NAME",
        shell_complete=complete_strategy,
        help="How to choose routes.",
    )
    @option(
        "--intervals",
        type=click.Choice(get_args(IntervalMethod)),
        default=_DEFAULTS.intervals,
        help="How to give the relays their wake-up intervals.",
    )
    @option(
        "--reach",
        type=click.Choice(get_args(Reach)),
        default=_DEFAULTS.reach,
        help="Route each node to all gateways, or to any one.",
    )
    @option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="A parameter of the strategy; may be repeated.",
    )
    @seed_option
    @option(
        "--time-limit",
        "time_limit_s",
        type=POSITIVE,
        metavar="S",
        help="Search for this long.  [default: a fixed effort]",
    )
    @wraps(command)
    def with_options(*, settings: tuple[str, ...], **others: Any) -> Any:
        names = (
            "deadline_s",
            "confidence",
            "strategy",
            "intervals",
            "reach",
            "seed",
            "time_limit_s",
        )
        chosen = {name: others.pop(name) for name in names}
        return command(options=PlanOptions(settings=_parsed(settings), **chosen), **others)

    return with_options


def _not_nan(value: float) -> float:
    if not isfinite(value):
        raise click.BadParameter(f"{value} is not a number.")
    return value


def _parsed(assignments: Iterable[str]) -> dict[str, str]:
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"--set {quoted(assignment)}: write it as KEY=VALUE")
        settings[key.strip()] = value.strip()
    return settings
