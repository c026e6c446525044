"""Zigbee2MQTT's raw network map, bare or inside its reply."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from msgspec import Meta, Struct

from wakeplan.errors import InputError, quoted
from wakeplan.formats import limits
from wakeplan.formats.documents import parse_json
from wakeplan.formats.schema import Finite, at, checked
from wakeplan.formats.survey import Request, Survey
from wakeplan.model.network import Network
from wakeplan.model.reception import prr_from_lqi

COORDINATOR, ROUTER, END_DEVICE = "Coordinator", "Router", "EndDevice"

_KINDS = COORDINATOR, ROUTER, END_DEVICE
_KINDS_BY_CODE: dict[float | None, str] = dict(enumerate(_KINDS))
_CHILD = 1
_PLACEHOLDERS = ("0x" + "0" * 16, "0x" + "f" * 16)
# `mosquitto_sub -v` puts the topic in front.
_TOPIC = re.compile(r"\s*+[^\n{]*/bridge/response/networkmap (?=\{)")

_Lqi = Annotated[float, Meta(ge=0, le=255)]


class _End(Struct, rename="camel"):
    ieee_addr: str


class _Node(_End):
    type: str = "Unknown"
    friendly_name: str | None = None
    failed: list[str] | None = None
    last_seen: Finite | None = None


class _Link(Struct, rename="camel"):
    source: _End
    target: _End
    lqi: _Lqi | None = None
    linkquality: _Lqi | None = None
    relationship: Finite | None = None
    device_type: Finite | None = None
    rx_on_when_idle: Finite | None = None


class _Map(Struct):
    nodes: list[_Node]
    links: list[_Link]


@dataclass(slots=True)
class MappedDevice:
    """`heard` is its neighbour table, address to LQI. `parent` is known of end devices only."""

    name: str | None
    kind: str
    last_seen_ms: float | None
    answered: bool
    heard: dict[str, float] = field(default_factory=dict)
    parent: str | None = None
    always_listens: bool = False

    @property
    def can_relay(self) -> bool:
        return self.kind in (COORDINATOR, ROUTER)

    @property
    def mains(self) -> bool:
        """A map names no power source, but no battery keeps a receiver on for long."""
        return self.can_relay or self.always_listens


@dataclass(slots=True)
class ZigbeeMap:
    """Devices by address. `skipped_links` had an end that is none of them, or no LQI."""

    devices: dict[str, MappedDevice] = field(default_factory=dict)
    skipped_links: int = 0

    @property
    def has_links(self) -> bool:
        return any(device.heard for device in self.devices.values())


def device_address(written: str) -> str | None:
    """An IEEE address in its one spelling, or None for a placeholder."""
    address = written.strip().lower()
    if not re.fullmatch("0x[0-9a-f]{16}", address):
        raise InputError(f"{quoted(written)} is not an IEEE address, 0x and 16 hexadecimal digits")
    return None if address in _PLACEHOLDERS else address


def parse_map(document: Any) -> ZigbeeMap:
    """The map in parsed JSON: a whole reply, its `data`, or the `value` in that."""
    value, place = _unwrapped(document)
    raw: _Map = checked(value, _Map, place)
    limits.check_size(nodes=len(raw.nodes), links=len(raw.links))
    found = ZigbeeMap()
    for index, node in enumerate(raw.nodes):
        with at(f"nodes[{index}]"):
            if (address := device_address(node.ieee_addr)) is None:
                continue
            if address in found.devices:
                raise InputError(f"{address} is listed twice")
        answered = node.failed is not None and "lqi" not in node.failed
        found.devices[address] = MappedDevice(
            node.friendly_name, node.type, node.last_seen, answered
        )
    for link in raw.links:
        if not _add_link(found.devices, link):
            found.skipped_links += 1
    return found


def _unwrapped(document: Any) -> tuple[Any, str]:
    place = ""
    if isinstance(document, Mapping) and document.get("status") == "error":
        cause = quoted(document.get("error", "no cause given"), 200)
        raise InputError(f"this is the reply to a scan that failed: {cause}")
    if isinstance(document, Mapping) and "data" in document:
        document, place = document["data"], "data"
    if isinstance(document, Mapping) and "value" in document:
        if (kind := document.get("type", "raw")) != "raw":
            raise InputError(f'the map is of type {quoted(kind)}; ask for "type": "raw"')
        document, place = document["value"], f"{place}.value".lstrip(".")
    return document, place


def _add_link(devices: Mapping[str, MappedDevice], link: _Link) -> bool:
    """The target is the device that was asked, and the source is a neighbour that it listed."""
    source, target = (end.ieee_addr.strip().lower() for end in (link.source, link.target))
    lqi = link.linkquality if link.lqi is None else link.lqi
    if lqi is None or source == target or source not in devices or target not in devices:
        return False
    neighbour, asked = devices[source], devices[target]
    asked.answered = True
    # A table may keep an old entry beside the new one.
    asked.heard[source] = max(lqi, asked.heard.get(source, 0.0))
    if neighbour.kind not in _KINDS:
        neighbour.kind = _KINDS_BY_CODE.get(link.device_type, neighbour.kind)
    neighbour.always_listens |= link.rx_on_when_idle == 1
    # Likewise a former parent may still list a child that has moved to a better one.
    is_best = neighbour.parent is None or lqi > devices[neighbour.parent].heard[source]
    if link.relationship == _CHILD and not neighbour.can_relay and is_best:
        neighbour.parent = target
    return True


def is_zigbee_map(text: str) -> bool:
    if _TOPIC.match(text):
        return True
    if not re.match(r"\s*+\{", text):
        return False
    is_reply = re.search(r'"status"\s*:\s*"(?:ok|error)"', text) and re.search(r'"data"\s*:', text)
    return bool(is_reply or re.search(r'"ieeeAddr"\s*:', text))


def read_zigbee_map(text: str, request: Request) -> Network:
    if topic := _TOPIC.match(text):
        # Blanks in its place keep the line and column of an error right.
        text = re.sub(".", " ", topic[0]) + text[topic.end() :]
    found, survey = parse_map(parse_json(text)), Survey(request)
    for address, device in found.devices.items():
        gateway = device.kind == COORDINATOR
        flags = {"gateway": gateway, "mains": device.mains, "can_relay": device.can_relay}
        survey.add_node(address, {key: str(flag) for key, flag in flags.items()})
    for address, device in found.devices.items():
        for neighbour, lqi in device.heard.items():
            survey.add_link(neighbour, address, prr_from_lqi(lqi))
            # End devices are never asked, so however full the map, a missing direction is not 0.
            if address not in found.devices[neighbour].heard:
                survey.add_link(address, neighbour, prr_from_lqi(lqi))
    _note_gaps(found, request)
    return survey.network(complete=True)


def _note_gaps(found: ZigbeeMap, request: Request) -> None:
    silent = [a for a, device in found.devices.items() if device.can_relay and not device.answered]
    if not found.has_links:
        request.note("the map has no links; the scan most likely failed, so scan again later")
    elif silent:
        request.note(f"{_some(silent)} did not answer the scan, so links may be missing")
    if unknown := [a for a, each in found.devices.items() if each.kind not in _KINDS]:
        request.note(f"{_some(unknown)}: of no known type, so taken for an end device")
    if found.skipped_links:
        request.note(f"links skipped for an unlisted device or no LQI: {found.skipped_links:,}")


def _some(addresses: list[str]) -> str:
    return addresses[0] + (f" and {len(addresses) - 1:,} more" if len(addresses) > 1 else "")
