"""The options that adapters share, and the command around a codec."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.cli.completion import complete_file
from wakeplan.cli.endpoints import reporter_options
from wakeplan.cli.options import Command
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import MAX_ID_LENGTH
from wakeplan_adapters.codec import Codec

_FASTEST_BAUD = 100_000_000


def check_id(flag: str, text: str) -> None:
    if not (0 < len(text) <= MAX_ID_LENGTH and text.isprintable()):
        raise InputError(f"{flag} {quoted(text)}: use 1 to {MAX_ID_LENGTH} printable characters")


def bus_options(command: Command) -> Command:
    """Starts the log. The command gets `name` and `endpoints`."""

    @click.option(
        "--name",
        metavar="NAME",
        help="What the daemon calls this adapter.  [default: the command's name]",
    )
    @reporter_options
    @wraps(command)
    def with_bus(*, name: str | None, **others: Any) -> Any:
        if name is None:
            name = str(click.get_current_context().info_name)
        check_id("--name", name)
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
        return command(name=name, **others)

    return with_bus


def serial_adapter(*, baud: int) -> Callable[[Callable[..., Codec]], click.Command]:
    """Makes a command of a function that takes its own click options and returns a `Codec`."""

    def decorate(make_codec: Callable[..., Codec]) -> click.Command:
        @click.command()
        @click.option(
            "--port",
            metavar="DEVICE",
            shell_complete=complete_file,
            help="The mote's serial device, or socket://HOST:PORT.",
        )
        @click.option(
            "--baud",
            type=click.IntRange(1, _FASTEST_BAUD),
            default=baud,
            metavar="N",
            show_default=True,
            help="The speed of the device.",
        )
        @click.option(
            "--log",
            metavar="FILE",
            shell_complete=complete_file,
            help="Read a saved log in place of a port, and end. - is standard input.",
        )
        @bus_options
        @wraps(make_codec)
        def command(
            *,
            port: str | None,
            baud: int,
            log: str | None,
            name: str,
            endpoints: Endpoints,
            **own: Any,
        ) -> None:
            from wakeplan.cli.stopping import stop_signals
            from wakeplan_adapters.bridge import Bridge
            from wakeplan_adapters.log_run import run_on_log
            from wakeplan_adapters.port_run import run_on_port
            from wakeplan_adapters.transport import Port, ports_here

            codec = make_codec(**own)
            if port and log:
                raise InputError("give --port or --log, not both")
            if log:
                with Bridge(name, endpoints) as bridge:
                    run_on_log(codec, log, bridge, click.echo)
            elif port:
                with (
                    stop_signals() as stop,
                    Port(port, baud) as line,
                    Bridge(name, endpoints) as bridge,
                ):
                    run_on_port(codec, line, bridge, stop)
            else:
                raise InputError(f"give --port DEVICE, or --log FILE. {ports_here()}")

        return command

    return decorate
