"""`wakeplan reload`."""

import click

from wakeplan.cli.remote import Ask, remote_options, warn


@click.command()
@remote_options
def reload(ask: Ask) -> None:
    """Make a running daemon read its --config and --network again."""
    answer = ask("reload")
    click.echo(f"reloaded; changed: {', '.join(answer['changed']) or 'nothing'}")
    if answer["needs_restart"]:
        warn(f"left as it is until a restart: {', '.join(answer['needs_restart'])}")
