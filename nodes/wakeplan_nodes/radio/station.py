"""One simulated board: the port under a mote, with its radio and its battery.

Each try is lost, and each ack is lost, at its link's rate. Frames never collide.
"""

from math import ceil, inf
from typing import TYPE_CHECKING

from wakeplan.bus.messages import Schedule
from wakeplan.model.network import Node
from wakeplan_nodes.mote.frames import NO_RANK, Ack, Beacon, Down, Frame, Up
from wakeplan_nodes.mote.logic import Mote
from wakeplan_nodes.mote.port import MoteConfig, Slot
from wakeplan_nodes.radio.agent import Agent, NewAgent
from wakeplan_nodes.radio.meter import Meter

if TYPE_CHECKING:
    from wakeplan_nodes.radio.mesh import Mesh

# The mote's timer runs at least once in a report period, and the battery is looked at each time.
_PERIODS_AHEAD = 2
# A sender waits a little longer than it was told, for the receiver's clock may run slow.
_GUARD = 1 + 250e-6


class Station:
    def __init__(self, mesh: "Mesh", node: Node, config: MoteConfig) -> None:
        self.node, self.config, self.meter = node, config, Meter(node)
        # None while the board is off. Whatever an earlier boot left on the agenda is ignored.
        self.mote: Agent | None = None
        self.switched_off_s = inf
        # This and `config` may be replaced, which counts from the next boot on.
        self.new_agent: NewAgent = Mote
        self._mesh, self._agenda, self._radio = mesh, mesh.agenda, mesh.network.radio
        self._random = mesh.random.random
        self._boots = 0
        self._timer_ms: int | None = None
        self._awake_until_s = -inf
        self._noted: Schedule | None = None

    def boot(self) -> None:
        """Starts the mote, or starts it again, knowing nothing."""
        self.switch_off()
        if self.meter.left_j > 0:
            self._boots += 1
            self.switched_off_s = inf
            self.meter.resume(self._agenda.now_s)
            boot = self._mesh.first_boot + self._boots
            self.mote = self.new_agent(self.config, self, boot, self._mesh.random.getrandbits(32))
            self.mote.start(self._agenda.now_ms)
            self._mesh.on_change()

    def switch_off(self) -> None:
        if self.mote is not None:
            self.meter.set_interval(self._agenda.now_s, None, False, 0.0)
            self.mote = self._timer_ms = self._noted = None
            self.switched_off_s = self._agenda.now_s
            self._mesh.on_change()

    def check_battery(self) -> None:
        if self.mote is None or self.node.mains:
            return
        now_s = self._agenda.now_s
        self.meter.settle(now_s)
        if self.meter.left_j <= 0:
            self.switch_off()
            self._mesh.on_empty(self.node.id)
            return
        left_s = self.meter.idle_time_left_s()
        if left_s < _PERIODS_AHEAD * self.config.report_period_ms / 1000:
            self._agenda.at(now_s + left_s + 1.0, self.check_battery)

    def note_schedule(self) -> None:
        """Tells the mesh if the mote has applied a schedule since the last call."""
        schedule = None if self.mote is None else self.mote.schedule
        if schedule is not None and schedule is not self._noted:
            self._noted = schedule
            if self._mesh.on_applied is not None:
                self._mesh.on_applied(schedule)

    def set_timer(self, at_ms: int) -> None:
        self._timer_ms = at_ms
        at_s = at_ms / 1000
        self._agenda.at(at_s + (at_s - self._agenda.now_s) * self.meter.drift, self._ring, at_ms)

    def set_interval(self, interval_s: float | None, scheduled: bool) -> None:
        self.meter.set_interval(self._agenda.now_s, interval_s, scheduled, self._random())

    def listen_briefly(self) -> None:
        self._awake_until_s = self._agenda.now_s + 2 * self._radio.hop_time_s
        self.meter.control_j += self.node.wake_cost_j

    def energy_j(self) -> float | None:
        self.meter.settle(self._agenda.now_s)
        return None if self.node.mains else max(0.0, self.meter.left_j)

    def deliver(self, arrival: Up) -> None:
        self._mesh.on_arrival(self.node.id, arrival)

    def send(self, to: str | None, frame: Frame, wait_s: float, slot: Slot | None = None) -> None:
        now_s = self._agenda.now_s
        if slot is not None and (slot_s := self._radio.hop_time_s):
            index, count = slot
            now_s = (ceil((now_s / slot_s - index) / count - 1e-6) * count + index) * slot_s
        receiver = self._seeker() if to is None else self._mesh.stations.get(to)
        wake_s = inf if receiver is None else receiver.meter.next_wake_s(now_s)
        # A sender that takes the interval for shorter than it is gives up before the wake-up.
        is_met = wake_s <= now_s + wait_s * _GUARD + 1e-6
        waited_s = wake_s - now_s if is_met else wait_s
        at_s = now_s + waited_s + self._radio.hop_time_s
        if to is None and receiver is None:
            self.meter.control_j += self.node.tx_cost_j + self._radio.strobe_power_w * wait_s
        else:
            self._agenda.at(at_s, self._exchange, self.mote, receiver, frame, is_met, waited_s)

    def broadcast(self, beacon: Beacon, span_s: float) -> None:
        now_s, radio = self._agenda.now_s, self._radio
        self.meter.control_j += beacon.copies * self.node.tx_cost_j + radio.strobe_power_w * span_s
        if beacon.rank == NO_RANK:
            self._mesh.seekers[self.node.id] = self
        for other, prr in self._mesh.prr[self.node.id].items():
            listener = self._mesh.stations[other]
            wake_s = listener.meter.next_wake_s(now_s)
            if wake_s <= now_s + span_s:
                self._agenda.at(wake_s + radio.hop_time_s, listener._hear, beacon, prr)

    def _ring(self, at_ms: int) -> None:
        if at_ms == self._timer_ms:
            self._timer_ms = None
            self.check_battery()
            if self.mote is not None:
                self.mote.on_timer(max(at_ms, self._agenda.now_ms))

    def _seeker(self) -> "Station | None":
        """The best heard of the neighbours that are looking for a parent."""
        best, best_success, prr, me = None, 0.0, self._mesh.prr, self.node.id
        for other, station in list(self._mesh.seekers.items()):
            if station.mote is None or not station.mote.is_searching:
                del self._mesh.seekers[other]
            elif (success := prr[me].get(other, 0.0) * prr[other].get(me, 0.0)) > best_success:
                best, best_success = station, success
        return best

    def _hear(self, beacon: Beacon, prr: float) -> None:
        random = self._random
        copies = sum(random() < prr for _ in range(beacon.copies))
        if copies and self.mote is not None:
            self.meter.control_j += copies * self.node.rx_cost_j
            self.mote.on_beacon(self._agenda.now_ms, beacon, copies)

    def _exchange(
        self, mote: Agent, receiver: "Station | None", frame: Frame, is_met: bool, waited_s: float
    ) -> None:
        """The tries at one wake-up."""
        if mote is not self.mote:
            return
        now_ms, random, most = self._agenda.now_ms, self._random, self._radio.tries
        is_work = type(frame) is Up and frame.packet.kind == "alarm"
        tries, answer = most, None
        if receiver is not None and receiver.mote is not None and receiver._is_awake(is_met):
            prr, me, other = self._mesh.prr, self.node.id, receiver.node.id
            forward, reverse = prr[me].get(other, 0.0), prr[other].get(me, 0.0)
            ack: Ack | None = None
            for attempt in range(1, most + 1):
                if random() < forward:
                    receiver.meter.spend(receiver.node.rx_cost_j, is_work)
                    if ack is None:
                        ack = receiver.mote.on_frame(now_ms, frame)
                        if type(frame) is Down:
                            receiver.note_schedule()
                    if random() < reverse:
                        tries, answer = attempt, ack
                        break
        if self._mesh.on_air is not None and receiver is not None:
            self._mesh.on_air(receiver.node.id, frame, answer)
        strobe_j = self._radio.strobe_power_w * waited_s
        self.meter.spend(tries * self.node.tx_cost_j + strobe_j, is_work)
        mote.on_sent(now_ms, frame.token, tries, answer)

    def _is_awake(self, is_met: bool) -> bool:
        interval_s = self.meter.interval_s
        if interval_s is not None and (is_met or interval_s == 0):
            return True
        return self._agenda.now_s <= self._awake_until_s
