"""Sorts a TinyOS mote's Active Messages, and sends schedules down in them."""

from collections.abc import Sequence

from wakeplan.bus.messages import NodeReport, Schedule
from wakeplan_adapters.codec import Codec, Output
from wakeplan_adapters.compact.fields import address
from wakeplan_adapters.compact.gateway import GatewayTalk
from wakeplan_adapters.tinyos.active_message import (
    DEFAULT_GROUP,
    DEFAULT_PAYLOAD_BYTES,
    PRINTF,
    ActiveMessage,
    message_bytes,
    read_message,
)
from wakeplan_adapters.tinyos.battery import BatteryField
from wakeplan_adapters.tinyos.ctp import Ctp
from wakeplan_adapters.tinyos.ctp_frames import CTP_TYPES
from wakeplan_adapters.tinyos.forwarder import Forwarder
from wakeplan_adapters.tinyos.line import DEFAULT_ACK_TIMEOUT_S, Line

# The type that carries the compact format. TinyOS leaves those from 128 to applications.
DEFAULT_AM_TYPE = 0xD7


class TinyOsCodec(Codec):
    def __init__(
        self,
        *,
        forwarder: bool = False,
        ack_timeout_s: float = DEFAULT_ACK_TIMEOUT_S,
        cabled: int | None = None,
        battery: BatteryField | None = None,
        am_type: int = DEFAULT_AM_TYPE,
        payload_bytes: int = DEFAULT_PAYLOAD_BYTES,
    ) -> None:
        super().__init__()
        self._link = Forwarder(self.counters) if forwarder else Line(self.counters, ack_timeout_s)
        self._ctp = Ctp(self.counters, cabled, battery)
        self._talk = GatewayTalk(self.counters, payload_bytes)
        self._am_type = am_type

    def opened(self, now_s: float) -> Sequence[Output]:
        self._link.opened()
        self._talk.reset()
        return self.tick(now_s)

    def feed(self, now_s: float, data: bytes) -> Sequence[Output]:
        reports = [each for packet in self._link.feed(data) for each in self._take(now_s, packet)]
        return [*self.tick(now_s), *reports]

    def schedule(self, now_s: float, schedule: Schedule) -> Sequence[Output]:
        # Until an agent has spoken, this may be a stock base station, which would broadcast it.
        if self.counters["packets"] and (pieces := self._talk.pieces_for(schedule)):
            head = address(self._talk.gateway), 0, DEFAULT_GROUP, self._am_type
            self._link.send(schedule.node, [message_bytes(ActiveMessage(*head, p)) for p in pieces])
        return self.tick(now_s)

    def tick(self, now_s: float) -> Sequence[Output]:
        return [data] if (data := self._link.due(now_s)) else []

    def _take(self, now_s: float, packet: bytes) -> list[NodeReport]:
        if (message := read_message(packet)) is None:
            self.counters["dropped_packets"] += 1
        elif message.am_type == self._am_type:
            return self._talk.take(message.payload, message.source)
        elif message.am_type in CTP_TYPES:
            return self._ctp.take(now_s, message)
        else:
            self.counters["printf" if message.am_type == PRINTF else "dropped_am_type"] += 1
        return []
