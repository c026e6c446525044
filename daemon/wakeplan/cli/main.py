"""The `wakeplan` command. Every subcommand comes from the entry points `wakeplan.commands`."""

import os
import sys
from importlib.metadata import entry_points
from typing import Any

import click

from wakeplan.errors import InputError, WakeplanError, quoted

EXIT_FAILURE = 1
EXIT_BAD_INPUT = 2


class EntryPointGroup(click.Group):
    """Loads a subcommand only when it is named or listed, so that start-up stays quick."""

    def __init__(self, *args: Any, entry_point_group: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._entry_point_group = entry_point_group

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry_points(group=self._entry_point_group).names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for entry_point in entry_points(group=self._entry_point_group, name=cmd_name):
            try:
                command: click.Command = entry_point.load()
            except Exception as error:
                # One broken plug-in must not take the help page and the other commands with it.
                return _broken_command(cmd_name, f"{entry_point.value} failed to load: {error}")
            return command
        return None


def _broken_command(name: str, why: str) -> click.Command:
    def fail() -> None:
        raise WakeplanError(why)

    settings = {"ignore_unknown_options": True, "allow_extra_args": True}
    return click.Command(name, settings, fail, help=f"Not available: {why}")


@click.group(
    cls=EntryPointGroup,
    entry_point_group="wakeplan.commands",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="wakeplan", message="wakeplan %(version)s")
def wakeplan() -> None:
    """Plan routes and wake-up intervals so that alarms arrive in time and batteries last."""


def main() -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        wakeplan(prog_name="wakeplan")
    except WakeplanError as error:
        click.echo(f"wakeplan: {error}", err=True)
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILURE)
    except OSError as error:
        place = "" if error.filename is None else f"{quoted(error.filename, 200)}: "
        click.echo(f"wakeplan: {place}{error.strerror or error}", err=True)
        _drop_unwritable_output()
        sys.exit(EXIT_BAD_INPUT if place else EXIT_FAILURE)


def _drop_unwritable_output() -> None:
    """Python flushes once more as it exits, and would complain again of a full disk."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
