"""The fields that all compact messages share: big-endian numbers, addresses and intervals."""

import struct
from math import ceil, floor
from typing import Any

from wakeplan.errors import quoted

# No node, or no interval.
NONE = 0xFFFF
TICKS_PER_S = 1024
_WRAP = 1 << 32
_TICK_SLACK = 1e-6


class Unfit(ValueError):
    """Bytes that are no message, or a value that the format cannot carry."""


def packed(layout: str, *values: int) -> bytes:
    try:
        return struct.pack(">" + layout, *values)
    except struct.error as error:
        raise Unfit(f"a number is too large for its field: {error}") from None


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def take(self, layout: str) -> tuple[Any, ...]:
        size = struct.calcsize(">" + layout)
        if size > self.left:
            raise Unfit("the message is cut short")
        self._at += size
        return struct.unpack_from(">" + layout, self._data, self._at - size)

    def rest(self) -> bytes:
        rest, self._at = self._data[self._at :], len(self._data)
        return rest

    def hops(self, count: int) -> tuple[tuple[str, float], ...]:
        """So many nodes, each with its interval."""
        pairs = (self.take("HH") for _ in range(count))
        return tuple((node_id(node), ticks / TICKS_PER_S) for node, ticks in pairs)


def address(node: str | None) -> int:
    """A node's id is its short address in decimal."""
    if node is None:
        return NONE
    if not (node.isascii() and node.isdigit() and str(int(node)) == node and int(node) < NONE):
        raise Unfit(f"node {quoted(node)} is not a short address, from 0 to {NONE - 1}")
    return int(node)


def node_id(short: int) -> str:
    if short == NONE:
        raise Unfit("an address is missing")
    return str(short)


def optional_id(short: int) -> str | None:
    return None if short == NONE else str(short)


def own_ticks(interval_s: float | None) -> int:
    """A node's own interval is rounded down, so that it never sleeps longer than others think."""
    if interval_s is None:
        return NONE
    return min(NONE - 1, max(floor(interval_s * TICKS_PER_S + _TICK_SLACK), int(interval_s > 0)))


def awaited_ticks(interval_s: float) -> int:
    return min(NONE - 1, ceil(interval_s * TICKS_PER_S - _TICK_SLACK))


def interval_of(ticks: int) -> float | None:
    return None if ticks == NONE else ticks / TICKS_PER_S


def packed_hops(hops: tuple[tuple[str, float], ...]) -> bytes:
    return b"".join(packed("HH", address(node), awaited_ticks(wait_s)) for node, wait_s in hops)


def wrapped_ms(time_ms: int) -> int:
    return time_ms % _WRAP


def unwrapped_ms(wrapped: int, near_ms: int) -> int:
    """The time within 24 days of `near_ms` that has these low 32 bits."""
    return near_ms + (wrapped - near_ms + _WRAP // 2) % _WRAP - _WRAP // 2
