"""Opens network and plan files. Formats are told apart by content, never by name."""

import logging
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from wakeplan.errors import InputError, quoted
from wakeplan.formats.cooja import read_cooja
from wakeplan.formats.documents import parse_json, xml_root
from wakeplan.formats.graphml import read_graphml
from wakeplan.formats.k7 import read_k7
from wakeplan.formats.k7_rows import is_k7
from wakeplan.formats.k7_sweeps import Sweep, k7_sweeps
from wakeplan.formats.network_file import NETWORK_FORMAT, network_from_dict
from wakeplan.formats.plan_file import plan_from_dict
from wakeplan.formats.schema import at
from wakeplan.formats.survey import Request, links_in_range
from wakeplan.formats.tables import holds_positions, read_links, read_positions
from wakeplan.formats.text import read_text, shown_path
from wakeplan.formats.zigbee_map import is_zigbee_map, read_zigbee_map
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan

_log = logging.getLogger(__name__)

# Near-JSON, with a comment on top or the wrong quotes, is recognised too, to get the right error.
_JSON_START = re.compile(
    r"""\s*+ (?: (?://|\#|```).*\n\s* | /\*(?s:.*?)\*/\s* )*+
        (?: \{\s*+(?:["'}/]|\w++\s*:|\Z) | \[\s*+[]\[{"] )""",
    re.VERBOSE,
)


@dataclass(frozen=True, slots=True)
class Reader:
    """One format. Unless it `applies_range` itself, a range replaces the links that it gives."""

    name: str
    recognises: Callable[[str, Request], bool]
    read: Callable[[str, Request], Network]
    applies_range: bool = False
    has_channels: bool = False


def _is_json(text: str, _: Request) -> bool:
    return bool(_JSON_START.match(text))


def _read_json(text: str, request: Request) -> Network:
    return network_from_dict(parse_json(text), profile=request.profile)


def _refuse_xml(text: str, _: Request) -> Network:
    raise InputError(f"XML that starts with {quoted(xml_root(text))} is neither Cooja nor GraphML")


# The first that recognises the text reads it. A new one can gather its findings in a `Survey`.
READERS = (
    Reader("Cooja", lambda text, _: xml_root(text) == "simconf", read_cooja, applies_range=True),
    Reader("GraphML", lambda text, _: xml_root(text) == "graphml", read_graphml),
    Reader("XML", lambda text, _: xml_root(text) is not None, _refuse_xml),
    Reader("K7", lambda text, _: is_k7(text), read_k7, has_channels=True),
    Reader("Zigbee2MQTT map", lambda text, _: is_zigbee_map(text), read_zigbee_map),
    Reader(NETWORK_FORMAT, _is_json, _read_json),
    Reader("positions", holds_positions, read_positions),
    Reader("link table", lambda *_: True, read_links),
)


def read_network(
    path: str | os.PathLike[str],
    *,
    gateways: Iterable[str] = (),
    profile: str | None = None,
    radio_range: float | None = None,
    channel: int | None = None,
) -> Network:
    """The network in a file of any known format.

    `gateways` and `profile` replace the file's own, `radio_range` links nodes by position, and
    `channel` picks one channel of a K7 trace. What was skipped or assumed is logged as a warning.
    """
    return read_with_format(path, gateways, profile, radio_range, channel)[0]


def read_with_format(
    path: str | os.PathLike[str],
    gateways: Iterable[str],
    profile: str | None,
    radio_range: float | None,
    channel: int | None,
) -> tuple[Network, str]:
    """As `read_network`, with the name of the format."""
    if radio_range is not None and not 0 < radio_range < inf:
        raise InputError(f"--range {radio_range:g} is not a number above 0")
    chosen = [gateways] if isinstance(gateways, str) else [str(each) for each in gateways]
    # Notes wait for the end, so that a file which is refused gets one message only.
    notes: list[str] = []
    request = Request(profile, radio_range, channel, notes.append)
    with at(shown_path(path)):
        text = read_text(path, request.note)
        reader = next(reader for reader in READERS if reader.recognises(text, request))
        if channel is not None and not reader.has_channels:
            raise InputError(f"--channel is for K7 traces, and this file's format is {reader.name}")
        network = reader.read(text, request)
        if not network.nodes:
            raise InputError("the file lists no nodes")
        if radio_range is not None and not reader.applies_range:
            if network.prr:
                request.note("--range replaces the links that the file lists")
            network = replace(network, prr=links_in_range(network.nodes.values(), radio_range))
        if chosen:
            network = network.with_gateways(chosen)
    for note in [*notes, *_loose_pins(network), *_lookalikes(network)]:
        _warn(path, note)
    return network, reader.name


def read_sweeps(path: str | os.PathLike[str], channel: int | None = None) -> list[Sweep]:
    """The links of a K7 trace as they changed over time."""
    with at(shown_path(path)):
        text = read_text(path, lambda _: None)
        if not is_k7(text):
            raise InputError("only a K7 trace can be replayed, and this is none")
        return k7_sweeps(text, channel)


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """The plan in a file. Only its shape is checked; `verify` checks its promises."""
    with at(shown_path(path)):
        return plan_from_dict(parse_json(read_text(path, partial(_warn, path))))


def _loose_pins(network: Network) -> Iterator[str]:
    """Not an error: the daemon's view keeps a pin while the pinned parent is dead."""
    for node in network.nodes.values():
        if node.pinned_parent is not None and node.pinned_parent not in network.nodes:
            pin = f"pinned_parent {quoted(node.pinned_parent)}"
            yield f"node {quoted(node.id)}: {pin} is not in the network, so it has no route"


def _lookalikes(network: Network) -> Iterator[str]:
    """In a link table, a mistyped id quietly makes one more node."""
    seen: dict[str, str] = {}
    for node in network.nodes:
        first = seen.setdefault(unicodedata.normalize("NFKC", node).casefold().strip(" ."), node)
        if first != node:
            yield f"{quoted(first)} and {quoted(node)} look alike, but are two nodes"
            return


def _warn(path: str | os.PathLike[str], note: str) -> None:
    _log.warning("%s: %s", shown_path(path), note)
