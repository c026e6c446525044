"""The format wakeplan-network/1, to and from plain data. docs/files.md describes it."""

from collections.abc import Mapping
from dataclasses import fields, replace
from math import inf
from typing import Annotated, Any

from msgspec import UNSET, Meta, Struct, UnsetType

from wakeplan.errors import InputError, quoted
from wakeplan.formats.limits import check_size
from wakeplan.formats.schema import (
    Finite,
    Name,
    NonNegative,
    Positive,
    Ratio,
    at,
    check_format,
    checked,
    node_id,
    null_if_unlimited,
)
from wakeplan.model.network import Network, Node, Radio
from wakeplan.model.profiles import DEFAULT_PROFILE, Profile, profile_named

NETWORK_FORMAT = "wakeplan-network/1"

# In these fields null means unlimited.
_LIMITS = ("max_interval_s", "max_wake_power_w")


class _Radio(Struct, forbid_unknown_fields=True):
    tries: Annotated[float, Meta(ge=1, le=1000, multiple_of=1)] | UnsetType = UNSET
    hop_time_s: NonNegative | UnsetType = UNSET
    tick_s: NonNegative | UnsetType = UNSET
    min_interval_s: NonNegative | UnsetType = UNSET
    max_interval_s: Positive | UnsetType | None = UNSET
    strobe_power_w: NonNegative | UnsetType = UNSET
    min_link_success: Ratio | UnsetType = UNSET


class _Defaults(Struct, forbid_unknown_fields=True, kw_only=True):
    gateway: bool | UnsetType = UNSET
    mains: bool | UnsetType = UNSET
    x: Finite | UnsetType | None = UNSET
    y: Finite | UnsetType | None = UNSET
    energy_j: NonNegative | UnsetType = UNSET
    wake_cost_j: NonNegative | UnsetType = UNSET
    base_power_w: NonNegative | UnsetType = UNSET
    tx_cost_j: NonNegative | UnsetType = UNSET
    rx_cost_j: NonNegative | UnsetType = UNSET
    rate_hz: NonNegative | UnsetType = UNSET
    max_wake_power_w: Positive | UnsetType | None = UNSET
    deadline_s: Positive | UnsetType | None = UNSET
    can_relay: bool | UnsetType = UNSET
    pinned_parent: Name | UnsetType | None = UNSET
    covers: list[Name] | UnsetType = UNSET
    sense_cost_j: NonNegative | UnsetType = UNSET
    round_cost_j: NonNegative | UnsetType = UNSET


class _Node(_Defaults):
    id: Name


class _Link(Struct, forbid_unknown_fields=True):
    src: Name
    dst: Name
    prr: Ratio = 1.0


class _File(Struct, forbid_unknown_fields=True):
    """The parts are checked one by one, so that a complaint can offer that part's own keys."""

    nodes: list[Any]
    links: list[Any] = []
    format: str = NETWORK_FORMAT
    profile: str = DEFAULT_PROFILE
    radio: Any = {}
    defaults: Any = {}


NODE_FIELDS = _Defaults.__struct_fields__


def network_to_dict(network: Network) -> dict[str, Any]:
    """`network` with every field filled in, so that it does not rest on its profile."""
    links = []
    for (src, dst), prr in network.prr.items():
        if prr and src != dst:
            links.append({"src": src, "dst": dst, "prr": prr})
            if not network.prr.get((dst, src)):
                links.append({"src": dst, "dst": src, "prr": 0.0})
    return {
        "format": NETWORK_FORMAT,
        "profile": network.profile,
        "radio": _plain(network.radio),
        "nodes": [_plain(node) | {"covers": list(node.covers)} for node in network.nodes.values()],
        "links": links,
    }


def network_from_dict(data: object, *, profile: str | None = None) -> Network:
    """The network that `data` describes. `profile` replaces the one that it names."""
    check_format(data, NETWORK_FORMAT)
    file: _File = checked(data, _File)
    check_size(nodes=len(file.nodes), links=len(file.links))
    hardware = profile_named(profile or file.profile)
    radio = _radio(file.radio, hardware)
    defaults = _given(checked(file.defaults, _Defaults, "defaults"))
    nodes: dict[str, Node] = {}
    for index, entry in enumerate(file.nodes):
        place = f"nodes[{index}]"
        node = node_from_dict(entry, hardware, place, defaults)
        if node.id in nodes:
            first = f"nodes[{list(nodes).index(node.id)}]"
            raise InputError(f"{place}: id {quoted(node.id)} is already that of {first}")
        nodes[node.id] = node
    return Network(radio, nodes, _prr(file.links, nodes), hardware.name)


def node_from_dict(
    entry: object, hardware: Profile, place: str, defaults: Mapping[str, Any] | None = None
) -> Node:
    given = {**(defaults or {}), **_given(checked(entry, _Node, place))}
    with at(place):
        if given.get("pinned_parent") is not None:
            given["pinned_parent"] = node_id(given["pinned_parent"])
        if "covers" in given:
            given["covers"] = tuple(map(node_id, given["covers"]))
        return hardware.node(node_id(given.pop("id")), **given)


def _plain(record: Radio | Node) -> dict[str, Any]:
    values = ((field.name, getattr(record, field.name)) for field in fields(record))
    return {key: null_if_unlimited(value) for key, value in values}


def _given(record: Struct) -> dict[str, Any]:
    values = ((key, getattr(record, key)) for key in record.__struct_fields__)
    return {
        key: inf if value is None and key in _LIMITS else value
        for key, value in values
        if value is not UNSET
    }


def _radio(entry: object, hardware: Profile) -> Radio:
    radio = replace(hardware.radio, **_given(checked(entry, _Radio, "radio")))
    radio = replace(radio, tries=int(radio.tries))
    for key in ("min_interval_s", "tick_s"):
        if getattr(radio, key) > radio.max_interval_s:
            longest = f"max_interval_s {radio.max_interval_s:g}"
            raise InputError(f"radio: {key} {getattr(radio, key):g} is above {longest}")
    return radio


def _prr(entries: list[Any], nodes: Mapping[str, Node]) -> dict[tuple[str, str], float]:
    listed: dict[tuple[str, str], float] = {}
    for index, entry in enumerate(entries):
        place = f"links[{index}]"
        link: _Link = checked(entry, _Link, place)
        pair = _end(link.src, nodes, place), _end(link.dst, nodes, place)
        if pair in listed:
            ends = f"from {quoted(pair[0])} to {quoted(pair[1])}"
            first = f"links[{list(listed).index(pair)}]"
            raise InputError(f"{place}: the link {ends} is already listed as {first}")
        listed[pair] = link.prr
    prr = {}
    for (src, dst), ratio in listed.items():
        if ratio and src != dst:
            prr[src, dst] = ratio
            if (dst, src) not in listed:
                prr[dst, src] = ratio
    return prr


def _end(name: Name, nodes: Mapping[str, Node], place: str) -> str:
    if isinstance(name, str) and name in nodes:
        return nodes[name].id
    with at(place):
        text = node_id(name)
        if text not in nodes:
            raise InputError(f"{quoted(text)} is not in nodes")
    return text
