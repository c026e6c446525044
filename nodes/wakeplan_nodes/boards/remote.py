"""A board at the end of a line, which runs the C agent in step with the simulator's clock."""

from collections import Counter, deque
from contextlib import suppress
from enum import IntEnum
from time import monotonic
from typing import NamedTuple, Protocol

from wakeplan.bus.messages import Schedule
from wakeplan.errors import WakeplanError
from wakeplan_adapters.compact.fields import (
    TICKS_PER_S,
    Reader,
    Unfit,
    address,
    awaited_ticks,
    interval_of,
    optional_id,
    packed,
    unwrapped_ms,
    wrapped_ms,
)
from wakeplan_adapters.compact.gateway import GatewayTalk, read_arrival
from wakeplan_adapters.compact.packets import Packet, battery_fields
from wakeplan_adapters.compact.pieces import CRC_START, Joiner
from wakeplan_adapters.framing import Deframer, framed
from wakeplan_nodes.boards import air
from wakeplan_nodes.mote.frames import Ack, Beacon, Down, Frame, Up
from wakeplan_nodes.mote.port import MoteConfig, Port

_RIG_VERSION = 1
_PATIENCE_S, _HELLO_GAP_S = 30.0, 1.0
_LINES_KEPT = 20_000
# As small as an Active Message's, so that the board has pieces to join.
_PIECE_BYTES = 28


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


class BoardMote:
    """Stands where a `Mote` does. Starting another on the same board reboots it."""

    def __init__(self, board: Board, config: MoteConfig, port: Port, boot: int, seed: int) -> None:
        self._board, self._config, self._port = board, config, port
        self._boot, self._seed = boot, seed
        self._talk, self._joiner = GatewayTalk(Counter(), _PIECE_BYTES), Joiner(Counter())
        self._version = 0
        self.schedule: Schedule | None = None
        self.is_searching, self.is_sensing = not config.gateway, True

    def start(self, now_ms: int) -> None:
        config = self._config
        flags = config.gateway | config.listens_for_free << 1
        built_in = awaited_ticks(config.longest_interval_s), config.report_period_ms
        body = packed("HBHIHI", address(config.id), flags, *built_in, self._boot, self._seed)
        self._tell(Event.START, now_ms, body)

    def raise_alarm(self, now_ms: int) -> Packet:
        (seq,) = self._tell(Event.RAISE_ALARM, now_ms).take("I")
        return Packet("alarm", self._config.id, self._boot, seq, self._version, now_ms)

    def take_schedule(self, now_ms: int, schedule: Schedule) -> None:
        for piece in self._talk.pieces_for(schedule):
            self._tell(Event.ON_PIECE, now_ms, piece, schedule)

    def on_timer(self, now_ms: int) -> None:
        self._tell(Event.ON_TIMER, now_ms)

    def on_beacon(self, now_ms: int, beacon: Beacon, copies: int) -> None:
        self._tell(Event.ON_BEACON, now_ms, bytes([copies]) + air.beacon_bytes(beacon))

    def on_frame(self, now_ms: int, frame: Frame) -> Ack:
        schedule = frame.schedule if isinstance(frame, Down) else None
        data = air.frame_bytes(frame)
        answer = self._tell(Event.ON_FRAME, now_ms, data, schedule)
        if not answer.left:
            raise WakeplanError(f"the board refused a frame of {len(data)} bytes: {frame}")
        return air.read_ack(answer, now_ms)

    def on_sent(self, now_ms: int, token: int, tries: int, ack: Ack | None) -> None:
        body = packed("HB", token, tries) + (b"" if ack is None else air.ack_bytes(ack))
        self._tell(Event.ON_SENT, now_ms, body)

    def _tell(
        self, event: Event, now_ms: int, body: bytes = b"", offered: Schedule | None = None
    ) -> Reader:
        """Gives the event's own answer. The board has applied `offered` if its version moves."""
        *calls, done = self._board.tell(event, now_ms, self._port.energy_j(), body)
        answer = Reader(done)
        _, _, flags, version = answer.take("BBBI")
        self.is_searching, self.is_sensing = bool(flags & 1), bool(flags & 2)
        if version != self._version:
            self._version, self.schedule = version, offered
        for call in calls:
            try:
                self._obey(now_ms, call[0], Reader(call[1:]))
            except Unfit as error:
                raise WakeplanError(f"the board sent {call.hex()}, where {error}") from None
        return answer

    def _obey(self, now_ms: int, call: int, reader: Reader) -> None:
        port = self._port
        if call == Call.SET_TIMER:
            port.set_timer(unwrapped_ms(reader.take("I")[0], now_ms))
        elif call == Call.SET_INTERVAL:
            ticks, scheduled = reader.take("HH")
            port.set_interval(interval_of(ticks), bool(scheduled))
        elif call == Call.LISTEN_BRIEFLY:
            port.listen_briefly()
        elif call == Call.SEND:
            to, ticks, slot, slots = reader.take("HHHH")
            frame = air.read_frame(reader, now_ms)
            port.send(optional_id(to), frame, ticks / TICKS_PER_S, (slot, slots) if slots else None)
        elif call == Call.BROADCAST:
            (ticks,) = reader.take("H")
            port.broadcast(air.read_beacon(reader), ticks / TICKS_PER_S)
        elif call != Call.DELIVER:
            raise Unfit("the call is of no known kind")
        elif message := self._joiner.take(reader.rest()):
            _, gateway, packet, hops, first_hop = read_arrival(message, now_ms)
            port.deliver(Up(gateway, 0, 0, packet, gateway, hops, first_hop))
