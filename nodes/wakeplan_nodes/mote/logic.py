"""A mote: it reports, forwards, applies schedules by version, and heals its own route."""

from collections import deque

from wakeplan.bus.messages import JOIN_INTERVAL_S, Schedule
from wakeplan_adapters.compact.packets import Kind, Packet
from wakeplan_nodes.mote.courier import Courier
from wakeplan_nodes.mote.discovery import BEACON_COPIES, Discovery
from wakeplan_nodes.mote.frames import (
    HOP_LIMIT,
    NO_RANK,
    Ack,
    Beacon,
    Down,
    Frame,
    Offer,
    Up,
)
from wakeplan_nodes.mote.outbox import Outbox, Waiting
from wakeplan_nodes.mote.port import MoteConfig, Port
from wakeplan_nodes.mote.table import NeighbourTable
from wakeplan_nodes.mote.timers import Timer, Timers
from wakeplan_nodes.mote.uplinks import Uplinks

_FRAMES_REMEMBERED = 16
_QUEUE_PERIODS = 3
# Between two reports each neighbour with a way out has offered itself at least once.
_DEAF_AFTER_PERIODS = 2
# A change is reported after this long, and each further one in the same period after twice that.
_FIRST_CHANGE_GAP_MS = 4000


class Mote:
    def __init__(self, config: MoteConfig, port: Port, boot: int, seed: int) -> None:
        self._config, self._port, self._boot = config, port, boot
        self._timers = Timers(port, seed)
        self._table = NeighbourTable(config.id, config.table_size)
        self._ways = Uplinks(self._table, config.longest_interval_s)
        self._discovery = Discovery(config, port, self._timers, self._table, self._ways)
        self._courier = Courier(config, port, self._new_token)
        self._outbox = Outbox(config, port, self._ways, self._discovery, self._new_token)
        self.schedule: Schedule | None = None
        self._seq = self._alarms = 0
        self._token = self._timers.jitter(1 << 16)
        self._recent: deque[tuple[str, int]] = deque(maxlen=_FRAMES_REMEMBERED)
        self._offer_token: int | None = None
        self._parent_in_use: str | None = None
        self._change_gap_ms = _FIRST_CHANGE_GAP_MS
        self._silent_periods = 0

    @property
    def is_searching(self) -> bool:
        return self._discovery.is_searching

    @property
    def is_sensing(self) -> bool:
        return self.schedule is None or self.schedule.sensing

    def start(self, now_ms: int) -> None:
        self._discovery.start(now_ms)
        period_ms = self._config.report_period_ms
        self._timers.set(
            Timer.REPORT, now_ms + period_ms // 8 + self._timers.jitter(period_ms * 7 // 8)
        )
        if self._config.gateway:
            self._report_soon(now_ms)

    def raise_alarm(self, now_ms: int) -> Packet:
        """Alarms take the mote's gateways in turn."""
        lanes = list(self._ways.lanes)
        self._alarms += 1
        packet = self._packet(now_ms, "alarm")
        self._originate(now_ms, packet, lanes[self._alarms % len(lanes)] if lanes else None)
        return packet

    def take_schedule(self, now_ms: int, schedule: Schedule) -> None:
        """Applies a schedule that is its own and newer, and passes on any other's."""
        if schedule.node != self._config.id:
            self._courier.carry(schedule, all_awake=now_ms < self._discovery.booting_until_ms)
        elif schedule.version > self._outbox.version:
            self.schedule, self._outbox.version = schedule, schedule.version
            self._ways.follow(schedule.routes)
            self._discovery.follow(schedule.interval_s)
            if schedule.routes:
                self._parent_in_use = schedule.routes[0].parent
                self._discovery.attach(now_ms, max(0, len(schedule.via) - 1), 0)
            self._originate(now_ms, self._packet(now_ms, "applied"), None)
            self._outbox.flush(now_ms)

    def on_timer(self, now_ms: int) -> None:
        while (timer := self._timers.pop_due(now_ms)) is not None:
            if timer == Timer.REPORT:
                self._on_period(now_ms)
            elif timer == Timer.CHANGE:
                self._change_gap_ms = min(2 * self._change_gap_ms, self._config.report_period_ms)
                self._report(now_ms)
            elif timer == Timer.CHOOSE:
                if self._discovery.choose_parent(now_ms):
                    self._report_soon(now_ms)
                    self._outbox.flush(now_ms)
            else:
                self._discovery.on_timer(now_ms, timer)

    def on_beacon(self, now_ms: int, beacon: Beacon, copies: int) -> None:
        """`copies` of one burst were heard."""
        self._silent_periods = 0
        if self._discovery.hear(now_ms, beacon, copies) and not self._discovery.is_surveying:
            self._report_soon(now_ms)
        if beacon.rank == NO_RANK:
            self._courier.wake(beacon.sender)
            self._lose(now_ms, beacon.sender)
        elif self._ways.trust_again(beacon.sender) and self.is_searching:
            # It was asleep or lost, which is no fault of the link. The report tries it again.
            self._table.forget_tries(beacon.sender)
            self._report_soon(now_ms)

    def on_frame(self, now_ms: int, frame: Frame) -> Ack:
        """Takes a frame that was sent to this mote, and gives the ack for it."""
        taken, holding, self._silent_periods = True, False, 0
        is_new = (frame.sender, frame.token) not in self._recent
        if isinstance(frame, Up):
            taken = not is_new or self._forward(now_ms, frame)
            holding = self._courier.hand_over(frame.sender, frame.version)
        elif isinstance(frame, Down) and is_new:
            self.take_schedule(now_ms, frame.schedule)
        if taken and is_new:
            self._recent.append((frame.sender, frame.token))
        rank, proof_s = self._discovery.rank, self._discovery.proof_s(now_ms)
        return Ack(rank, proof_s, self._timers.due_ms(Timer.SURVEY), taken, holding)

    def on_sent(self, now_ms: int, token: int, tries: int, ack: Ack | None) -> None:
        """One wake-up has been tried for the frame with this token."""
        waiting = self._outbox.waiting.get(token)
        if waiting is None or waiting.to is None:
            if token == self._offer_token and ack is not None:
                self._discovery.foster(now_ms)
            self._courier.on_sent(token, ack is not None)
            return
        to, waiting.to = waiting.to, None
        if waiting.lane is None:
            self._table.count_guess(to, ack is not None)
        else:
            self._table.count_tries(to, tries, ack is not None, self._ways)
        self._ways.count(to, ack is not None)
        waiting.misses += 1
        if ack is not None:
            self._silent_periods = 0
            if ack.holding:
                self._port.listen_briefly()
            if ack.taken:
                del self._outbox.waiting[token]
            if ack.rank >= NO_RANK - 1:
                self._lose(now_ms, to)
            else:
                self._on_way_proved(now_ms, to, ack)
                # Only now does a sleeper know that it has a way out to offer.
                if waiting.hops == 0 and ack.taken:
                    self._offer()
        self._outbox.launch(now_ms, token)

    def _on_way_proved(self, now_ms: int, to: str, ack: Ack) -> None:
        self._discovery.hear_of_survey(now_ms, ack.survey_ms)
        way = self._ways.choose(None)
        if way is not None and way[1].node == to:
            was_searching = self.is_searching
            self._discovery.attach(now_ms, ack.rank, ack.proof_s)
            if to != self._parent_in_use:
                self._parent_in_use = to
                self._report_soon(now_ms)
            if was_searching:
                self._outbox.flush(now_ms)

    def _lose(self, now_ms: int, node: str) -> None:
        self._ways.give_up(node)
        if self._ways.choose(None) is None:
            self._discovery.search(now_ms)

    def _on_period(self, now_ms: int) -> None:
        self._timers.set(Timer.REPORT, now_ms + self._config.report_period_ms)
        self._change_gap_ms = _FIRST_CHANGE_GAP_MS
        # A mote that hears no acks would send its old packets for ever, at its parent's cost.
        self._outbox.drop_older(now_ms - _QUEUE_PERIODS * self._config.report_period_ms)
        self._silent_periods = min(self._silent_periods + 1, _DEAF_AFTER_PERIODS)
        self._table.age(BEACON_COPIES, self._ways)
        # The report is in no hurry, so it is the one to find out whether the parent is back.
        self._ways.forgive()
        self._report(now_ms)
        self._outbox.flush(now_ms)

    def _offer(self) -> None:
        self._offer_token = self._new_token()
        self._port.send(None, Offer(self._config.id, self._offer_token), JOIN_INTERVAL_S)

    def _report_soon(self, now_ms: int) -> None:
        self._timers.set_by(Timer.CHANGE, now_ms + self._change_gap_ms)

    def _report(self, now_ms: int) -> None:
        self._timers.cancel(Timer.CHANGE)
        self._outbox.drop_own_status()
        if self._config.gateway or self._ways.choose(None) is not None:
            self._originate(now_ms, self._packet(now_ms, "status"), None)

    def _packet(self, now_ms: int, kind: Kind) -> Packet:
        head = self._config.id, self._boot, self._seq, self._outbox.version, now_ms
        self._seq += 2 if kind == "status" else 1
        if kind != "status":
            return Packet(kind, *head)
        if self.is_searching and self._silent_periods == _DEAF_AFTER_PERIODS:
            # If this arrives, the mote is heard and hears no one. The table is kept for later.
            return Packet(kind, *head, (), True, self._port.energy_j())
        exhaustive = self._table.is_exhaustive
        return Packet(kind, *head, self._table.report(), exhaustive, self._port.energy_j())

    def _originate(self, now_ms: int, packet: Packet, lane: str | None) -> None:
        me = self._config.id
        if self._config.gateway:
            self._port.deliver(Up(me, 0, self._outbox.version, packet, me, 0, me))
        elif not self._outbox.is_full:
            self._outbox.add(now_ms, Waiting(packet, lane, 0, None))

    def _forward(self, now_ms: int, frame: Up) -> bool:
        """Says whether the packet is now this mote's to look after."""
        if frame.lane is None:
            self._discovery.host(now_ms + self._config.report_period_ms * 3 // 2)
        if self._config.gateway and not frame.path and frame.lane not in self._ways.lanes:
            self._port.deliver(frame)
            return True
        found = self._ways.found
        if frame.packet.origin == self._config.id and found is not None:
            # Its own packet has come back, so the parent that it found is its descendant.
            self._lose(now_ms, found.node)
        if self.is_searching or self._outbox.is_full:
            return False
        if frame.hops < HOP_LIMIT:
            self._outbox.add(
                now_ms, Waiting(frame.packet, frame.lane, frame.hops, frame.first_hop, frame.path)
            )
        return True

    def _new_token(self) -> int:
        self._token = (self._token + 1) & 0xFFFF
        return self._token
