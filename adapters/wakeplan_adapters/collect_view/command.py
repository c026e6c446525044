"""`wakeplan adapter collect-view`."""

import re

import click

from wakeplan.errors import InputError, quoted
from wakeplan_adapters.codec import Codec
from wakeplan_adapters.collect_view.codec import CollectViewCodec
from wakeplan_adapters.collect_view.record import Stack
from wakeplan_adapters.command import serial_adapter
from wakeplan_adapters.contiki.options import chosen_platform, fresh_boot, platform_options


@serial_adapter(baud=115_200)
@click.option(
    "--stack",
    type=click.Choice(["rime", "rpl"]),
    default="rime",
    show_default=True,
    help="What the motes route with. The lines do not say, and their link figures differ.",
)
@click.option("--sink", metavar="ID", help="The sink's id, as in 1.0.  [default: found out]")
@click.option("--no-start", is_flag=True, help="Send a Rime sink no command to start collecting.")
@click.option("--volts-only", is_flag=True, help="Judge batteries by volts, not by counted energy.")
@platform_options
def collect_view(
    stack: Stack,
    sink: str | None,
    no_start: bool,
    volts_only: bool,
    platform: str,
    currents: tuple[str, ...],
    supply_v: float,
) -> Codec:
    """Contiki 3 motes that run collect-view. They only report."""
    return CollectViewCodec(
        stack,
        platform=chosen_platform(platform, currents, supply_v),
        sink=None if sink is None else _checked_id(sink),
        starts_sink=not no_start,
        counts_energy=not volts_only,
        is_saved_log=bool(click.get_current_context().params["log"]),
        first_boot=fresh_boot(),
    )


def _checked_id(text: str) -> str:
    found = re.fullmatch(r"(\d{1,3})\.(\d{1,3})", text, re.ASCII)
    if found is None or max(map(int, found.groups())) > 0xFF:
        raise InputError(f"--sink {quoted(text)}: an id is two bytes in decimal, as in 1.0")
    return f"{int(found[1])}.{int(found[2])}"
