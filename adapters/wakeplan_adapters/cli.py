"""`wakeplan adapter`. Each adapter comes from the entry points `wakeplan.adapters`."""

import click

from wakeplan.cli.main import EntryPointGroup


@click.group(cls=EntryPointGroup, entry_point_group="wakeplan.adapters")
def adapter() -> None:
    """Connect a real mesh to the daemon."""
