"""`wakeplan adapter contiki-ng`."""

from dataclasses import replace
from ipaddress import IPv6Network

import click

from wakeplan.cli.options import POSITIVE
from wakeplan.errors import InputError, quoted
from wakeplan_adapters.codec import Codec
from wakeplan_adapters.command import check_id, serial_adapter
from wakeplan_adapters.contiki.options import chosen_platform, fresh_boot, platform_options
from wakeplan_adapters.contiki_ng.codec import ContikiNgCodec
from wakeplan_adapters.links import ASSUMED_ETX


@serial_adapter(baud=115_200)
@click.option(
    "--node", metavar="ID", help="The cabled node's id or address.  [default: from its prompt]"
)
@click.option(
    "--poll",
    "poll_s",
    type=POSITIVE,
    default=60.0,
    show_default=True,
    metavar="S",
    help="How often to ask the shell for neighbours and routes.",
)
@click.option("--no-poll", is_flag=True, help="Only listen.")
@click.option(
    "--assumed-etx",
    type=POSITIVE,
    default=ASSUMED_ETX,
    show_default=True,
    metavar="ETX",
    help="For a link that is in use but not measured.",
)
@click.option("--full-ids", is_flag=True, help="Name nodes by link address, not by node id.")
@click.option("--decimal-compact", is_flag=True, help="Read 6G-012 as node 12, not as hex.")
@click.option("--prefix", metavar="NET", help="For a border router that asks, as in fd00::/64.")
@platform_options
@click.option("--ticks-per-s", type=POSITIVE, metavar="N", help="Replaces the board's tick rate.")
def contiki_ng(
    node: str | None,
    poll_s: float,
    no_poll: bool,
    assumed_etx: float,
    full_ids: bool,
    decimal_compact: bool,
    prefix: str | None,
    platform: str,
    currents: tuple[str, ...],
    supply_v: float,
    ticks_per_s: float | None,
) -> Codec:
    """Contiki-NG motes, from logs and the shell. They only report."""
    if node is not None:
        check_id("--node", node)
    if assumed_etx < 1:
        raise InputError(f"--assumed-etx {assumed_etx:g}: a packet takes at least 1 transmission")
    board = chosen_platform(platform, currents, supply_v)
    return ContikiNgCodec(
        platform=replace(board, ticks_per_s=ticks_per_s or board.ticks_per_s),
        node=node,
        poll_s=0.0 if no_poll else poll_s,
        assumed_etx=assumed_etx,
        full_ids=full_ids,
        decimal_compact=decimal_compact,
        prefix=None if prefix is None else _checked_prefix(prefix),
        first_boot=fresh_boot(),
    )


def _checked_prefix(text: str) -> IPv6Network:
    try:
        if (network := IPv6Network(text, strict=False)).prefixlen == 64:
            return network
    except ValueError:
        pass
    raise InputError(f"--prefix {quoted(text)}: give an IPv6 prefix of 64 bits, as in fd00::/64")
