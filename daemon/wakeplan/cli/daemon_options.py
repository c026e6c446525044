"""The options of the daemon that the demo and a bag's replay have too."""

from pathlib import Path

import click

from wakeplan.cli.options import POSITIVE, option, stacked
from wakeplan.control.settings import ControlSettings

_SETTINGS = ControlSettings()

# Gives the command `state_dir`, which is None if it is not given.
state_option = option(
    "--state",
    "state_dir",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for what must outlast a restart.",
)

# Gives the command `period_s` and `silence_s`.
timing_options = stacked(
    option(
        "--period",
        "period_s",
        type=POSITIVE,
        default=_SETTINGS.period_s,
        metavar="S",
        help="The longest time between replans.",
    ),
    option(
        "--silence",
        "silence_s",
        type=POSITIVE,
        default=_SETTINGS.silence_s,
        metavar="S",
        help="A node that is unheard this long is dead.",
    ),
)

daemon_options = stacked(state_option, timing_options)
