"""`wakeplan adapter tinyos`."""

from typing import Any

import click

from wakeplan.cli.options import POSITIVE
from wakeplan.errors import InputError
from wakeplan_adapters.codec import Codec
from wakeplan_adapters.command import serial_adapter
from wakeplan_adapters.compact.fields import NONE
from wakeplan_adapters.compact.pieces import FRAME_BYTES
from wakeplan_adapters.tinyos.active_message import DEFAULT_PAYLOAD_BYTES, PRINTF
from wakeplan_adapters.tinyos.battery import BOARDS, BatteryField
from wakeplan_adapters.tinyos.codec import DEFAULT_AM_TYPE, TinyOsCodec
from wakeplan_adapters.tinyos.ctp_frames import CTP_TYPES
from wakeplan_adapters.tinyos.line import DEFAULT_ACK_TIMEOUT_S


class WholeNumber(click.IntRange):
    """Also in hexadecimal, as TinyOS's headers write addresses and types."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        if isinstance(value, str) and value.lower().startswith("0x"):
            try:
                value = int(value, 16)
            except ValueError:
                self.fail(f"{value!r} is not a hexadecimal number.", param, ctx)
        return int(super().convert(value, param, ctx))


@serial_adapter(baud=115_200)
@click.option(
    "--forwarder", is_flag=True, help="The port is a serial forwarder, as socket://HOST:9002."
)
@click.option(
    "--node",
    "cabled",
    type=WholeNumber(0, NONE - 1),
    metavar="ADDRESS",
    help="The address of the mote on the line. CTP's debug messages need it.",
)
@click.option(
    "--battery",
    type=click.Choice(BOARDS),
    help="CTP data carries this board's raw battery reading.",
)
@click.option(
    "--battery-offset",
    type=click.IntRange(0, FRAME_BYTES),
    metavar="BYTES",
    help="Where the reading's two bytes are, after CTP's header.  [default: 0]",
)
@click.option(
    "--am-type",
    type=WholeNumber(0, 255),
    default=DEFAULT_AM_TYPE,
    show_default=True,
    metavar="TYPE",
    help="The type of Active Message that the wakeplan agent uses.",
)
@click.option(
    "--payload",
    "payload_bytes",
    type=click.IntRange(8, FRAME_BYTES),
    default=DEFAULT_PAYLOAD_BYTES,
    show_default=True,
    metavar="BYTES",
    help="The most to send in one message: the firmware's TOSH_DATA_LENGTH.",
)
@click.option(
    "--ack-timeout",
    "ack_timeout_s",
    type=POSITIVE,
    default=DEFAULT_ACK_TIMEOUT_S,
    show_default=True,
    metavar="S",
    help="How long to wait for the mote's ack before sending a frame again.",
)
def tinyos(
    forwarder: bool,
    cabled: int | None,
    battery: str | None,
    battery_offset: int | None,
    am_type: int,
    payload_bytes: int,
    ack_timeout_s: float,
) -> Codec:
    """TinyOS motes: CTP as it is, or the wakeplan agent."""
    port = click.get_current_context().params.get("port")
    if forwarder and port and not port.startswith("socket://"):
        raise InputError("--forwarder needs a port of the form socket://HOST:9002")
    if am_type in (*CTP_TYPES, PRINTF):
        raise InputError(f"--am-type {am_type:#x} is taken by CTP or printf; choose another")
    if battery_offset is not None and battery is None:
        raise InputError("--battery-offset needs --battery, which names the board")
    return TinyOsCodec(
        forwarder=forwarder,
        ack_timeout_s=ack_timeout_s,
        cabled=cabled,
        battery=BatteryField(battery, battery_offset or 0) if battery else None,
        am_type=am_type,
        payload_bytes=payload_bytes,
    )
