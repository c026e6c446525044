"""What the commands that talk to a running daemon have in common."""

from collections.abc import Mapping
from functools import wraps
from typing import Any, Protocol

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.cli.endpoints import caller_options, patience_option
from wakeplan.cli.options import Command
from wakeplan.cli.output import printable
from wakeplan.errors import WakeplanError

MODE_MEANINGS = {
    "learning": "no schedule goes out until it knows what the motes run",
    "paused": "nothing is planned or sent until `wakeplan resume`",
    "observing": "no schedule goes out under --observe-only",
}


class Ask(Protocol):
    def __call__(self, command: str, /, **arguments: object) -> dict[str, Any]: ...


def remote_options(command: Command) -> Command:
    """Adds the options that find the daemon; the command gets `ask`, an `Ask`."""

    @caller_options
    @patience_option(5.0)
    @wraps(command)
    def with_ask(*, endpoints: Endpoints, timeout_s: float, **others: Any) -> Any:
        def ask(name: str, /, **arguments: object) -> dict[str, Any]:
            from wakeplan.bus.client import call

            return call(endpoints, name, arguments, timeout_s)

        return command(ask=ask, **others)

    return with_ask


def warn(text: str) -> None:
    click.echo(f"warning: {printable(text)}", err=True)


def warn_unless_steering(mode: str) -> None:
    if mode in MODE_MEANINGS:
        warn(f"the daemon is {mode}: {MODE_MEANINGS[mode]}")


def require_saved(answer: Mapping[str, Any]) -> None:
    if answer["store_error"] is not None:
        raise WakeplanError(
            "this is in force but not saved, and a restart loses it until saving works again: "
            + printable(answer["store_error"])
        )
