"""The talk between a gateway mote and its host: arrivals up and schedules down, in pieces."""

from collections import Counter
from typing import NamedTuple

from wakeplan.bus.messages import NodeReport, Schedule
from wakeplan_adapters.compact.fields import (
    Reader,
    Unfit,
    node_id,
    unwrapped_ms,
)
from wakeplan_adapters.compact.packets import Packet, read_packet, reports_of
from wakeplan_adapters.compact.pieces import FRAME_BYTES, Joiner, split
from wakeplan_adapters.compact.schedules import schedule_bytes

# A message's first byte.
ARRIVAL, SCHEDULE = 1, 2

_MOST_SOURCES = 256


class Arrival(NamedTuple):
    """A packet as it reached a gateway."""

    now_ms: int
    gateway: str
    packet: Packet
    hops: int
    first_hop: str


def read_arrival(message: bytes, near_ms: int = 0) -> Arrival:
    """The mesh's clock wraps, so its times are taken as those nearest to `near_ms`."""
    reader = Reader(message)
    kind, gateway, wrapped, hops, first_hop = reader.take("BHIBH")
    now_ms = unwrapped_ms(wrapped, near_ms)
    if kind != ARRIVAL:
        raise Unfit("the message is not an arrival")
    return Arrival(now_ms, node_id(gateway), read_packet(reader, now_ms), hops, node_id(first_hop))


class GatewayTalk:
    """The host's end. It counts in `counters` what it passes and what it drops."""

    def __init__(self, counters: Counter[str], piece_bytes: int = FRAME_BYTES) -> None:
        self._counters, self._piece_bytes = counters, piece_bytes
        self._joiners: dict[int, Joiner] = {}
        self._tag = 0
        # The mote on this line, once it has spoken.
        self.gateway: str | None = None

    def reset(self) -> None:
        """Forgets half-read messages, and which mote is on the line."""
        self._joiners.clear()
        self.gateway = None

    def take(self, piece: bytes, source: int = 0) -> list[NodeReport]:
        """`source` tells apart senders whose pieces may be mixed."""
        self._joiners[source] = self._joiners.pop(source, Joiner(self._counters))
        if len(self._joiners) > _MOST_SOURCES:
            del self._joiners[next(iter(self._joiners))]
        if (message := self._joiners[source].take(piece)) is None:
            return []
        try:
            arrival = read_arrival(message)
        except Unfit:
            self._counters["dropped_malformed"] += 1
            return []
        self._counters["packets"] += 1
        self.gateway = arrival.gateway
        return reports_of(*arrival)

    def pieces_for(self, schedule: Schedule) -> list[bytes]:
        """No pieces for a schedule whose way down starts at another gateway."""
        if self.gateway not in (None, (*schedule.via, schedule.node)[0]):
            return []
        self._tag += 1
        try:
            pieces = split(
                bytes([SCHEDULE]) + schedule_bytes(schedule), self._tag, self._piece_bytes
            )
        except ValueError:
            self._counters["dropped_schedules"] += 1
            return []
        self._counters["schedules"] += 1
        return pieces
