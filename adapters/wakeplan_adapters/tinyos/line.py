"""TinyOS's serial protocol: what the host sends is acknowledged, one frame at a time."""

from collections import Counter

from wakeplan_adapters.framing import Deframer, framed

DEFAULT_ACK_TIMEOUT_S = 1.0
RESENDS = 3
MOST_WAITING = 1024

_CRC_START = 0
_ACK, _WANTS_ACK, _NO_ACK = 0x43, 0x44, 0x45


class Line:
    """Packets to and from a cabled mote. `due` gives the bytes to write."""

    def __init__(
        self, counters: Counter[str], ack_timeout_s: float = DEFAULT_ACK_TIMEOUT_S
    ) -> None:
        self._counters, self._ack_timeout_s = counters, ack_timeout_s
        self._deframer = Deframer(_CRC_START, counters)
        self._answers = b""
        self._waiting: dict[str, list[bytes]] = {}
        # What is left of the message under way. Its first packet has been written `_tries` times.
        self._packets: list[bytes] = []
        self._seq, self._tries, self._written_s = 0, 0, 0.0

    def opened(self) -> None:
        self._deframer.reset()
        self._answers = b""
        # The mote may have restarted, and the rest of a message is no use without its start.
        if self._packets:
            self._give_up()

    def feed(self, data: bytes) -> list[bytes]:
        packets = []
        for body in self._deframer.feed(data):
            self._counters["frames"] += 1
            if body[0] == _NO_ACK:
                packets.append(body[1:])
            elif body[0] == _WANTS_ACK:
                self._answers += framed(bytes((_ACK, body[1])), _CRC_START)
                packets.append(body[2:])
            elif body[0] != _ACK:
                self._counters["dropped_protocol"] += 1
            elif self._tries and body[1] == self._seq:
                self._counters["acks"] += 1
                self._advance(self._packets[1:])
            else:
                self._counters["acks_late"] += 1
        return packets

    def send(self, node: str, packets: list[bytes]) -> None:
        """The packets of one schedule. They take the place of any that still wait for `node`."""
        if node in self._waiting or len(self._waiting) < MOST_WAITING:
            self._waiting[node] = packets
        else:
            self._counters["dropped_queue_full"] += 1

    def due(self, now_s: float) -> bytes:
        answers, self._answers = self._answers, b""
        if self._tries and now_s - self._written_s < self._ack_timeout_s:
            return answers
        if self._tries > RESENDS:
            self._give_up()
        if not self._packets and self._waiting:
            self._packets = self._waiting.pop(next(iter(self._waiting)))
        if not self._packets:
            return answers
        if self._tries:
            self._counters["resends"] += 1
        self._tries, self._written_s = self._tries + 1, now_s
        # A resend keeps its sequence byte, so that a late ack of an earlier try still counts.
        return answers + framed(bytes((_WANTS_ACK, self._seq)) + self._packets[0], _CRC_START)

    def _give_up(self) -> None:
        self._counters["dropped_unacknowledged"] += 1
        self._advance([])

    def _advance(self, packets: list[bytes]) -> None:
        self._packets, self._seq, self._tries = packets, (self._seq + 1) % 256, 0
