"""The bag that a command reads."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from wakeplan.cli.remote import warn

if TYPE_CHECKING:
    from wakeplan.formats.bag_file import BagReader

bag_argument = click.argument(
    "path", metavar="BAG", type=click.Path(path_type=Path, readable=False)
)


def warn_if_cut(bag: "BagReader") -> None:
    """Call it after a pass over the bag."""
    if not bag.is_whole:
        warn(f"{bag.name} is cut off, damaged or still being recorded; it is read up to there")
