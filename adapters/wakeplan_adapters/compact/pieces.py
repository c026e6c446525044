"""Splits a message into pieces that each fit a frame, and joins them again."""

from collections import Counter

from wakeplan_adapters.compact.fields import Unfit

FORMAT_VERSION = 1
# An 802.15.4 frame's 127 bytes, less its header with short addresses and its checksum.
FRAME_BYTES = 116
HEAD_BYTES = 3
# On the serial line. A start of 0 would pass a run of zero bytes as a frame.
CRC_START = 0xFFFF

_LAST, _MOST_PIECES = 0x80, 128


def split(message: bytes, tag: int, piece_bytes: int = FRAME_BYTES) -> list[bytes]:
    """`tag` must differ from that of the message before."""
    room = piece_bytes - HEAD_BYTES
    parts = [message[at : at + room] for at in range(0, len(message), room)]
    if len(parts) > _MOST_PIECES:
        raise Unfit(f"{len(message)} bytes need over {_MOST_PIECES} pieces")
    return [
        bytes((FORMAT_VERSION, tag % 256, index | _LAST * (index == len(parts) - 1))) + part
        for index, part in enumerate(parts)
    ]


class Joiner:
    """For the pieces of one sender. A piece may come twice; one that is lost costs its message."""

    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._tag, self._parts = 0, list[bytes]()

    def take(self, piece: bytes) -> bytes | None:
        """The message that this piece completes."""
        if len(piece) <= HEAD_BYTES or piece[0] != FORMAT_VERSION:
            self._counters["dropped_format"] += 1
            return None
        tag, index, part = piece[1], piece[2] & ~_LAST, piece[HEAD_BYTES:]
        if (tag, index + 1, [part]) == (self._tag, len(self._parts), self._parts[-1:]):
            return None
        if self._parts and (tag, index) != (self._tag, len(self._parts)):
            self._counters["dropped_pieces"] += len(self._parts)
            self._parts = []
        if index != len(self._parts):
            self._counters["dropped_pieces"] += 1
            return None
        self._tag = tag
        self._parts.append(part)
        if not piece[2] & _LAST:
            return None
        message, self._parts = b"".join(self._parts), []
        return message
