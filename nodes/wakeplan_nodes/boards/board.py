"""A board at the end of a line: it is told events, and answers with calls to its port."""

from collections import Counter, deque
from contextlib import suppress
from enum import IntEnum
from time import monotonic
from typing import NamedTuple, Protocol

from wakeplan.errors import WakeplanError
from wakeplan_adapters.compact.fields import (
    packed,
    wrapped_ms,
)
from wakeplan_adapters.compact.packets import battery_fields
from wakeplan_adapters.compact.pieces import CRC_START
from wakeplan_adapters.framing import Deframer, framed

_RIG_VERSION = 1
_PATIENCE_S, _HELLO_GAP_S = 30.0, 1.0
_LINES_KEPT = 20_000


class Event(IntEnum):
    HELLO, START, ON_TIMER, ON_BEACON, ON_FRAME, ON_SENT, ON_PIECE, RAISE_ALARM = range(8)


class Call(IntEnum):
    DONE, SET_TIMER, SET_INTERVAL, LISTEN_BRIEFLY, SEND, BROADCAST, DELIVER = range(0x80, 0x87)


class Stream(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, which is nothing after a timeout."""


class Limits(NamedTuple):
    """As the fields of `MoteConfig`."""

    table_size: int
    queue_size: int
    hold_size: int
    courier_size: int


class BoardSilent(WakeplanError):
    """The board did not finish an event in time."""


class Board:
    """`traffic` holds the last frames on the line, as text."""

    def __init__(self, stream: Stream) -> None:
        self.traffic: deque[str] = deque(maxlen=_LINES_KEPT)
        self._stream, self._deframer = stream, Deframer(CRC_START, Counter())
        # A board that is still starting misses the first greetings.
        for _ in range(round(_PATIENCE_S / _HELLO_GAP_S)):
            with suppress(BoardSilent):
                version, *limits = self.tell(Event.HELLO, 0, None, patience_s=_HELLO_GAP_S)[-1][7:]
                break
        else:
            raise WakeplanError("the board does not answer. Is it running the rig's firmware?")
        if version != _RIG_VERSION:
            raise WakeplanError(f"the board speaks rig version {version}, not {_RIG_VERSION}")
        self.limits = Limits(*limits)

    def tell(
        self,
        event: Event,
        now_ms: int,
        energy_j: float | None,
        body: bytes = b"",
        patience_s: float = _PATIENCE_S,
    ) -> list[bytes]:
        """The calls that the event causes, of which the last is DONE."""
        head = packed("BIIBI", event, wrapped_ms(now_ms), now_ms // 1000, *battery_fields(energy_j))
        self.traffic.append(f"{now_ms} ms > {event.name} {body.hex()}")
        self._stream.write(framed(head + body, CRC_START))
        calls, until_s = [], monotonic() + patience_s
        while (left_s := until_s - monotonic()) > 0:
            for call in self._deframer.feed(self._stream.read(left_s)):
                self.traffic.append(f"{now_ms} ms < {call.hex()}")
                # The answer to an earlier greeting may come late.
                if call[0] != Call.DONE or call[1] == event:
                    calls.append(call)
                    if call[0] == Call.DONE:
                        return calls
        raise BoardSilent(f"the board did not finish {event.name} within {patience_s:g} s")
