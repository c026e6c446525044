"""The packet that a TinyOS mote and its host exchange."""

import struct
from typing import NamedTuple

BROADCAST = 0xFFFF
DEFAULT_GROUP = 0x22
DEFAULT_PAYLOAD_BYTES = 28
PRINTF = 100

_DISPATCH = 0
_HEAD = struct.Struct(">BHHBBB")


class ActiveMessage(NamedTuple):
    """`source` and `group` are zero or leftovers, unless the mote's application sets them."""

    destination: int
    source: int
    group: int
    am_type: int
    payload: bytes


def message_bytes(message: ActiveMessage) -> bytes:
    destination, source, group, am_type, payload = message
    return _HEAD.pack(_DISPATCH, destination, source, len(payload), group, am_type) + payload


def read_message(packet: bytes) -> ActiveMessage | None:
    """None for another kind of packet, or one that is not as long as it says."""
    if len(packet) < _HEAD.size:
        return None
    dispatch, destination, source, length, group, am_type = _HEAD.unpack_from(packet)
    if dispatch != _DISPATCH or len(packet) != _HEAD.size + length:
        return None
    return ActiveMessage(destination, source, group, am_type, packet[_HEAD.size :])
