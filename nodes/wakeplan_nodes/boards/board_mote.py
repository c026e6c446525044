"""A mote whose logic is the C agent on a board, in step with the simulator's clock."""

from collections import Counter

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
)
from wakeplan_adapters.compact.gateway import GatewayTalk, read_arrival
from wakeplan_adapters.compact.packets import Packet
from wakeplan_adapters.compact.pieces import Joiner
from wakeplan_nodes.boards import air
from wakeplan_nodes.boards.board import Board, Call, Event
from wakeplan_nodes.mote.frames import Ack, Beacon, Down, Frame, Up
from wakeplan_nodes.mote.port import MoteConfig, Port

# As small as an Active Message's, so that the board has pieces to join.
_PIECE_BYTES = 28
_SEARCHING, _SENSING = 1, 2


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
        self.is_searching, self.is_sensing = bool(flags & _SEARCHING), bool(flags & _SENSING)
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
