"""Frames on a serial line: between flags, escaped, and ended by a CRC-16, low byte first."""

from binascii import crc_hqx
from collections import Counter

_FLAG, _ESCAPE, _FLIPPED = 0x7E, 0x7D, 0x20
# With their CRC. Shorter runs between flags are line noise, and are not counted.
_LEAST_BYTES, _MOST_BYTES = 4, 255


def framed(body: bytes, crc_start: int) -> bytes:
    whole = body + crc_hqx(body, crc_start).to_bytes(2, "little")
    return b"\x7e" + whole.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


class Deframer:
    """Finds the frames in bytes that may start anywhere, and counts in `counters` what it drops."""

    def __init__(self, crc_start: int, counters: Counter[str]) -> None:
        self._crc_start, self._counters = crc_start, counters
        # None until the next flag.
        self._bytes: bytearray | None = None
        self._is_escaped = False

    def reset(self) -> None:
        self._bytes, self._is_escaped = None, False

    def feed(self, data: bytes) -> list[bytes]:
        """The bodies of the frames that `data` completes."""
        bodies = []
        for byte in data:
            if self._bytes is None:
                if byte == _FLAG:
                    self._bytes = bytearray()
                else:
                    self._counters["dropped_bytes"] += 1
            elif byte == _FLAG and self._is_escaped:
                self._drop("dropped_sync")
            elif byte == _FLAG:
                whole, self._bytes = bytes(self._bytes), bytearray()
                if len(whole) < _LEAST_BYTES:
                    continue
                if crc_hqx(whole[:-2], self._crc_start) == int.from_bytes(whole[-2:], "little"):
                    bodies.append(whole[:-2])
                else:
                    self._counters["dropped_crc"] += 1
            elif byte == _ESCAPE and not self._is_escaped:
                self._is_escaped = True
            elif len(self._bytes) == _MOST_BYTES:
                self._drop("dropped_too_long")
            else:
                self._bytes.append(byte ^ _FLIPPED if self._is_escaped else byte)
                self._is_escaped = False
        return bodies

    def _drop(self, counter: str) -> None:
        self._counters[counter] += 1
        self.reset()
