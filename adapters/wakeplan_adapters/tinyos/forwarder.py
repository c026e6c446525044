"""The serial forwarder's protocol over TCP: a greeting, then each packet after its length."""

import logging
from collections import Counter
from typing import Literal

_MAGIC, _VERSION = 0x55, 0x20

_log = logging.getLogger(__name__)


class Forwarder:
    """Packets to and from a serial forwarder. `due` gives the bytes to write."""

    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._unread = self._unwritten = b""
        self._state: Literal["greeting", "talking", "refused"] = "greeting"

    def opened(self) -> None:
        self._unread, self._unwritten, self._state = b"", bytes((_MAGIC, _VERSION)), "greeting"

    def feed(self, data: bytes) -> list[bytes]:
        self._unread += data
        if self._state == "greeting" and len(self._unread) >= 2:
            self._take_greeting()
        if self._state == "refused":
            self._counters["dropped_bytes"] += len(self._unread)
            self._unread = b""
        packets, unread, at = [], self._unread, 0
        while self._state == "talking" and at < len(unread) and at + unread[at] < len(unread):
            packets.append(unread[at + 1 : at + 1 + unread[at]])
            at += 1 + unread[at]
        self._unread = unread[at:]
        self._counters["frames"] += len(packets)
        return packets

    def send(self, node: str, packets: list[bytes]) -> None:
        if self._state == "refused":
            self._counters["dropped_schedules"] += 1
        else:
            self._unwritten += b"".join(bytes([len(packet)]) + packet for packet in packets)

    def due(self, now_s: float) -> bytes:
        unwritten, self._unwritten = self._unwritten, b""
        return unwritten

    def _take_greeting(self) -> None:
        first, second = self._unread[:2]
        if first == _MAGIC and second >= _VERSION:
            self._unread, self._state = self._unread[2:], "talking"
        else:
            self._state = "refused"
            self._counters["dropped_greetings"] += 1
            _log.warning(
                "the server's greeting, %s, is not a serial forwarder's. "
                "Check the port's number, or leave out --forwarder for a raw line",
                self._unread[:2].hex(" "),
            )
