"""`wakeplan pause` and `wakeplan resume`."""

import click

from wakeplan.cli.remote import (
    MODE_MEANINGS,
    Ask,
    remote_options,
    require_saved,
    warn_unless_steering,
)


@click.command()
@remote_options
def pause(ask: Ask) -> None:
    """Make a running daemon listen, but neither plan nor send."""
    answer = ask("pause")
    click.echo(f"paused: {MODE_MEANINGS['paused']}")
    require_saved(answer)


@click.command()
@remote_options
def resume(ask: Ask) -> None:
    """Let a paused daemon plan and send again."""
    answer = ask("resume")
    click.echo("resumed")
    warn_unless_steering(answer["mode"])
    require_saved(answer)
