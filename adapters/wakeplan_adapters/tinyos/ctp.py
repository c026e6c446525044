"""Turns CTP's data, beacons and debug messages into reports."""

from collections import Counter
from math import inf

from wakeplan.bus.messages import EnergyReport, Heard, LinksReport, NodeReport
from wakeplan_adapters.compact.fields import NONE, Unfit, node_id
from wakeplan_adapters.links import acked_by, sign_of_life
from wakeplan_adapters.tinyos import ctp_frames
from wakeplan_adapters.tinyos.active_message import BROADCAST, ActiveMessage
from wakeplan_adapters.tinyos.battery import BatteryField
from wakeplan_adapters.tinyos.ctp_frames import Beacon, Data, Debug
from wakeplan_adapters.tinyos.ctp_tree import ONE_HOP, Tree

_BEST_QUALITY = 250
# A beacon of 28 bytes lists this many neighbours. A larger table is sent in turns.
_BEACON_ROOM = 7
_TRIES_PER_REPORT = 16
# Between reports that say only that a node lives.
_LIFE_GAP_S = 10.0

_NEW_PARENT, _BEACON_SENT = 0x31, 0x33
_ACKED, _UNACKED = (0x20, 0x22), (0x25, 0x26, 0x27)
_EVENT_COUNTERS = {0x18: "ctp_loops"} | dict.fromkeys((0x10, 0x11, 0x26, 0x27), "ctp_losses")


class Ctp:
    """`cabled` is the address of the mote on the line. What is kept is bounded by the addresses."""

    def __init__(
        self, counters: Counter[str], cabled: int | None, battery: BatteryField | None
    ) -> None:
        self._counters, self._cabled, self._battery = counters, cabled, battery
        self._tree = Tree(counters)
        self._last_packets: dict[int, tuple[int, int, bytes]] = {}
        self._alive_s: dict[int, float] = {}
        self._acks: dict[int, list[bool]] = {}

    def take(self, now_s: float, message: ActiveMessage) -> list[NodeReport]:
        """For a message of one of `CTP_TYPES`."""
        try:
            if message.am_type == ctp_frames.BEACON:
                return self._beacon(message.source, ctp_frames.read_beacon(message.payload))
            if message.am_type in ctp_frames.DEBUG_TYPES:
                return self._debug(now_s, ctp_frames.read_debug(message.payload))
            return self._data(now_s, message, ctp_frames.read_data(message.payload))
        except Unfit:
            self._counters["dropped_malformed"] += 1
            return []

    def _beacon(self, sender: int, beacon: Beacon) -> list[NodeReport]:
        heard = tuple(
            Heard(node=node_id(neighbour), prr=min(1.0, quality / _BEST_QUALITY))
            for neighbour, quality in beacon.qualities.items()
            if neighbour not in (sender, NONE)
        )
        whole = 0 < len(beacon.qualities) < _BEACON_ROOM
        reports = self._tree.route(sender, beacon.parent, beacon.etx, heard=heard, whole=whole)
        self._counters["ctp_beacons"] += 1
        return reports

    def _data(self, now_s: float, message: ActiveMessage, data: Data) -> list[NodeReport]:
        origin, reports = node_id(data.origin), list[NodeReport]()
        is_from_root = message.am_type == ctp_frames.RELAYED_DATA
        if is_from_root and self._cabled is not None:
            reports.append(self._tree.root(self._cabled))
        # A base station passes on the addresses of the hop that it overheard.
        if not is_from_root and message.destination not in (message.source, BROADCAST):
            reports += self._tree.route(message.source, message.destination, data.etx)
        self._counters["ctp_data"] += 1
        # Each retry and hop may be overheard, and the daemon believes a reading that repeats.
        packet = data.seq, data.collection, data.payload
        if self._last_packets.get(data.origin) == packet:
            self._counters["ctp_repeats"] += 1
            return reports
        self._last_packets[data.origin] = packet
        if stock := ctp_frames.read_stock_report(data):
            hops = data.hops if is_from_root else 0
            # Had the route changed while the packet waited, the two costs would differ.
            is_direct = hops == 1 and data.etx == stock.etx >= ONE_HOP
            reports += self._tree.route(
                data.origin, stock.parent, stock.etx, parent_etx=0 if is_direct else None, hops=hops
            )
        if all(report.node != origin for report in reports):
            reports += self._alive(now_s, data.origin)
        if self._battery and not (stock and self._battery.offset < ctp_frames.STOCK_REPORT_BYTES):
            if (voltage_v := self._battery.voltage_v(data.payload)) is None:
                self._counters["dropped_readings"] += 1
            else:
                reports.append(EnergyReport(node=origin, voltage_v=voltage_v))
        return reports

    def _debug(self, now_s: float, debug: Debug) -> list[NodeReport]:
        if self._cabled is None:
            self._counters["dropped_debug"] += 1
            return []
        self._counters["ctp_debug"] += 1
        node, (first, second, third) = self._cabled, debug.arguments
        if debug.event in _EVENT_COUNTERS:
            self._counters[_EVENT_COUNTERS[debug.event]] += 1
        if debug.event == _NEW_PARENT and first != node:
            return self._tree.route(node, first, third, parent_etx=second)
        if debug.event in (_NEW_PARENT, _BEACON_SENT):
            # Here a zero byte comes before the ETX, and padding after it.
            return self._tree.route(node, first, (second & 0xFF) << 8 | third >> 8)
        if debug.event in _ACKED + _UNACKED and third not in (node, NONE):
            acks = self._acks.setdefault(third, [])
            acks.append(debug.event in _ACKED)
            if len(acks) == _TRIES_PER_REPORT:
                del self._acks[third]
                parent = node_id(third)
                heard = acked_by(parent, len(acks), sum(acks))
                return [
                    LinksReport(node=node_id(node), parent=parent, heard=(heard,), partial=True)
                ]
        return self._alive(now_s, node)

    def _alive(self, now_s: float, node: int) -> list[NodeReport]:
        if now_s - self._alive_s.get(node, -inf) < _LIFE_GAP_S:
            return []
        self._alive_s[node] = now_s
        return [sign_of_life(node_id(node))]
