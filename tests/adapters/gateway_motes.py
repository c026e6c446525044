"""The serial side of gateway mote 1, on our own line and on TinyOS's."""

from collections import Counter
from itertools import count

from tests.adapters.tinyos_frames import ack, frame, packet
from wakeplan.bus.messages import Heard
from wakeplan_adapters.compact.fields import Reader, address, packed, wrapped_ms
from wakeplan_adapters.compact.gateway import ARRIVAL, SCHEDULE, Arrival
from wakeplan_adapters.compact.packets import Packet, packet_bytes
from wakeplan_adapters.compact.pieces import CRC_START, Joiner, split
from wakeplan_adapters.compact.schedules import read_schedule
from wakeplan_adapters.framing import Deframer, framed

_SEQ = count(1, 2)


def arrival_bytes(arrival):
    now_ms, gateway, packet, hops, first_hop = arrival
    head = packed("BHIBH", ARRIVAL, address(gateway), wrapped_ms(now_ms), hops, address(first_hop))
    return head + packet_bytes(packet)


def status(node, parent, neighbours, version=0):
    heard = tuple(Heard(node=neighbour, prr=1.0, frames=50) for neighbour in neighbours)
    battery = 2.9 if parent else None
    report = Packet("status", node, 1, next(_SEQ), version, 0, heard, True, battery, "voltage_v")
    return arrival_bytes(Arrival(0, "1", report, int(bool(parent)), parent or "1"))


class SerialMote:
    crc_start = CRC_START

    def __init__(self):
        self.schedules = []
        self._deframer, self._joiner = Deframer(self.crc_start, Counter()), Joiner(Counter())
        self._tags = count(1)

    def frames(self, message):
        return b"".join(framed(piece, CRC_START) for piece in split(message, next(self._tags)))

    def take(self, data):
        """Gives the mote's answer."""
        return b"".join(map(self._take_body, self._deframer.feed(data)))

    def _take_body(self, body):
        if message := self._joiner.take(body):
            assert message[0] == SCHEDULE
            self.schedules.append(read_schedule(Reader(message[1:])))
        return b""


class TinyOsMote(SerialMote):
    crc_start = 0

    def __init__(self, am_type=0xD7, payload_bytes=28):
        super().__init__()
        self._am_type, self._payload_bytes = am_type, payload_bytes

    def frames(self, message):
        return b"".join(frame(self._am_type, piece) for piece in self._pieces(message))

    def _pieces(self, message):
        return split(message, next(self._tags), self._payload_bytes)

    def _take_body(self, body):
        assert body[0] == 0x44
        self._take_packet(body[2:])
        return ack(body[1])

    def _take_packet(self, data):
        assert (data[5], data[7]) == (len(data) - 8, self._am_type)
        assert data[5] <= self._payload_bytes
        super()._take_body(data[8:])


class ForwardedMote(TinyOsMote):
    """As a forwarder's client sees it, after the greetings."""

    _unread = b""

    def frames(self, message):
        packets = [packet(self._am_type, piece) for piece in self._pieces(message)]
        return b"".join(bytes([len(each)]) + each for each in packets)

    def take(self, data):
        self._unread += data
        while self._unread and len(self._unread) > (length := self._unread[0]):
            self._take_packet(self._unread[1 : 1 + length])
            self._unread = self._unread[1 + length :]
        return b""
