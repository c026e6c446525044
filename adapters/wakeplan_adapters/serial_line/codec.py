"""One piece of the compact format in each frame, both ways."""

from collections.abc import Sequence

from wakeplan.bus.messages import Schedule
from wakeplan_adapters.codec import Codec, Output
from wakeplan_adapters.compact.gateway import GatewayTalk
from wakeplan_adapters.compact.pieces import CRC_START
from wakeplan_adapters.framing import Deframer, framed


class SerialCodec(Codec):
    def __init__(self) -> None:
        super().__init__()
        self._deframer = Deframer(CRC_START, self.counters)
        self._talk = GatewayTalk(self.counters)

    def opened(self, now_s: float) -> Sequence[Output]:
        self._deframer.reset()
        self._talk.reset()
        return []

    def feed(self, now_s: float, data: bytes) -> Sequence[Output]:
        pieces = self._deframer.feed(data)
        self.counters["frames"] += len(pieces)
        return [report for piece in pieces for report in self._talk.take(piece)]

    def schedule(self, now_s: float, schedule: Schedule) -> Sequence[Output]:
        return [framed(piece, CRC_START) for piece in self._talk.pieces_for(schedule)]
