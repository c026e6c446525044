"""What all readers share: the request that they answer, and how their findings become a network."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from wakeplan.errors import InputError, quoted
from wakeplan.formats import limits
from wakeplan.formats.cells import is_absent, number
from wakeplan.formats.network_file import node_from_dict
from wakeplan.formats.schema import at, node_id
from wakeplan.model.layouts import disc_links
from wakeplan.model.network import Network, Node
from wakeplan.model.profiles import DEFAULT_PROFILE, profile_named

Prr = dict[tuple[str, str], float]

_TWO_WAY_SHARE = 0.8
_FLAGS = ("gateway", "mains", "can_relay")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_COUNTING_BATCH = 256


@dataclass(frozen=True, slots=True)
class Request:
    """The user's choices. `note` tells the user of something that was skipped or assumed."""

    profile: str | None
    radio_range: float | None
    channel: int | None
    note: Callable[[str], None]


class Survey:
    """Nodes and measured links, gathered one at a time and held to the limits."""

    def __init__(self, request: Request) -> None:
        self._hardware = profile_named(request.profile or DEFAULT_PROFILE)
        self.nodes: dict[str, Node] = {}
        self.listed: Prr = {}

    def add_node(self, name: str, fields: Mapping[str, str]) -> None:
        """A node that the file declares, with fields of the network file written as text."""
        place = f"node {quoted(name)}"
        if name in self.nodes:
            raise InputError(f"{place} is listed twice")
        with at(place):
            typed = {key: _typed(key, text) for key, text in fields.items() if not is_absent(text)}
        self.nodes[name] = node_from_dict({"id": _written_id(name), **typed}, self._hardware, place)
        limits.check_size(nodes=len(self.nodes))

    def mention(self, name: str) -> None:
        """A node that the file names only as the end of a link."""
        if name not in self.nodes:
            self.nodes[name] = self._hardware.node(_written_id(name))
            limits.check_size(nodes=len(self.nodes))

    def add_link(self, src: str, dst: str, prr: float) -> None:
        for end in (src, dst):
            if end not in self.nodes:
                raise InputError(f"{quoted(end)} is not a node of this file")
        if src != dst and (first := self.listed.setdefault((src, dst), prr)) != prr:
            link = f"the link from {quoted(src)} to {quoted(dst)}"
            raise InputError(f"{link} is listed twice, with {first:g} and with {prr:g}")
        limits.check_size(links=len(self.listed))

    def sort(self) -> None:
        """Orders ids as people count, so that the order of a file's rows does not matter."""
        self.nodes = {name: self.nodes[name] for name in sorted(self.nodes, key=_counting_order)}

    def network(self, *, complete: bool = False) -> Network:
        """An unlisted direction equals its reverse, unless the list is, or looks, `complete`."""
        prr = self.listed
        two_way = sum((dst, src) in prr for src, dst in prr) // 2
        if not complete and two_way <= _TWO_WAY_SHARE * (len(prr) - two_way):
            prr = {(dst, src): ratio for (src, dst), ratio in prr.items()} | prr
        rank = {name: index for index, name in enumerate(self.nodes)}
        pairs = sorted(prr, key=lambda pair: (rank[pair[0]], rank[pair[1]]))
        heard = {pair: prr[pair] for pair in pairs if prr[pair]}
        return Network(self._hardware.radio, self.nodes, heard, self._hardware.name)


def links_in_range(nodes: Iterable[Node], radio_range: float) -> Prr:
    """Perfect links between nodes this close. They are counted before any is made."""
    from scipy.spatial import KDTree

    positions = {}
    for node in nodes:
        if node.x is None or node.y is None:
            raise InputError(f"node {quoted(node.id)} has no x and y, which a range needs")
        if max(abs(node.x), abs(node.y)) > limits.MAX_COORDINATE:
            raise InputError(f"node {quoted(node.id)} lies past {limits.MAX_COORDINATE:g}")
        positions[node.id] = node.x, node.y
    if not positions:
        return {}
    reach = min(radio_range, 4 * limits.MAX_COORDINATE)
    points = list(positions.values())
    tree, count = KDTree(points), 0
    for start in range(0, len(points), _COUNTING_BATCH):
        batch = points[start : start + _COUNTING_BATCH]
        count += tree.query_ball_point(batch, reach, return_length=True).sum() - len(batch)
        with at(f"range {radio_range:g}"):
            limits.check_size(links=count)
    return disc_links(positions, reach)


def note_skipped(request: Request, lines: list[int], why: str) -> None:
    if lines:
        more = f", and {len(lines) - 1:,} more like it" if len(lines) > 1 else ""
        request.note(f"line {lines[0]}: skipped a row {why}{more}")


def _written_id(name: str) -> str:
    """In a table, a line break inside an id most often comes from a quote that was left open."""
    if re.search("[\x00-\x1f\x7f]", name):
        raise InputError(f"id {quoted(name)} holds a line break or another control character")
    return node_id(name)


def _typed(key: str, text: str) -> Any:
    if key in _FLAGS:
        if text.lower() not in _TRUTHS:
            raise InputError(f"{key} {quoted(text)} is not true or false")
        return _TRUTHS[text.lower()]
    if key == "covers":
        return re.findall(r"[^\s,;]+", text)
    return text if key == "pinned_parent" else number(text, key)


def _counting_order(name: str) -> tuple[list[Any], str]:
    parts = re.split("([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
