"""Turns a sink's records into reports."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from wakeplan.bus.messages import EnergyReport, LinksReport
from wakeplan_adapters.codec import Output
from wakeplan_adapters.collect_view.record import DamagedLine, Record, Stack, parse_record
from wakeplan_adapters.contiki.lines import LineCodec
from wakeplan_adapters.contiki.platforms import PLATFORMS, Platform
from wakeplan_adapters.links import ASSUMED_ETX, heard_at, sign_of_life

START_COMMAND = b"collect | timestamp | binprint &\n"
# A sink that has rebooted prints nothing until it is told to again.
RESTART_AFTER_S = 300.0
# A longer step is a clock that was set, not time that passed.
_LONGEST_GAP_S = 86_400.0
# A packet may be overtaken by this many. Near 0 a fall is more likely a reboot.
_OVERTAKEN_BY, _JUST_BOOTED = 2, 8
_MOST_LOST_AT_WRAP = 32


@dataclass(slots=True)
class _Mote:
    boot: int
    seq: int
    time_s: float
    gap_s: float = 0.0
    consumed_j: float = 0.0
    recent: deque[tuple[int, ...]] = field(default_factory=lambda: deque(maxlen=8))


class CollectViewCodec(LineCodec):
    """`first_boot` must differ from run to run, for the energy counts start again with each."""

    def __init__(
        self,
        stack: Stack = "rime",
        *,
        platform: Platform = PLATFORMS["sky"],
        sink: str | None = None,
        starts_sink: bool = True,
        counts_energy: bool = True,
        is_saved_log: bool = False,
        first_boot: int = 0,
    ) -> None:
        super().__init__()
        self._stack, self._platform = stack, platform
        self._named_sink = self._sink = sink
        self._starts_sink = starts_sink and stack == "rime" and not is_saved_log
        self._counts_energy, self._is_saved_log = counts_energy, is_saved_log
        self._first_boot = first_boot
        self._motes: dict[str, _Mote] = {}
        self._start_due_s = inf

    def opened(self, now_s: float) -> list[Output]:
        self._sink, self._start_due_s = self._named_sink, now_s
        return [*super().opened(now_s), *self._start_if_due(now_s)]

    def tick(self, now_s: float) -> list[Output]:
        return [*super().tick(now_s), *self._start_if_due(now_s)]

    def line(self, now_s: float, text: str) -> Iterator[Output]:
        try:
            record = parse_record(text, self._stack)
        except DamagedLine:
            self.counters["dropped_damaged_lines"] += 1
            return
        if record is None:
            self.counters["other_lines"] += 1
            return
        self._start_due_s = now_s + RESTART_AFTER_S
        if mote := self._advance(now_s, record):
            self.counters["records"] += 1
            yield from self._links(record, mote)
            yield from self._energy(record, mote)

    def _start_if_due(self, now_s: float) -> Iterator[bytes]:
        if self._starts_sink and now_s >= self._start_due_s:
            self._start_due_s = now_s + RESTART_AFTER_S
            self.counters["start_commands"] += 1
            yield START_COMMAND

    def _advance(self, now_s: float, record: Record) -> _Mote | None:
        """Brings the record's mote up to date. None if the record is old news."""
        time_s = record.logged_s
        if time_s is None:
            time_s = record.sink_time_s if self._is_saved_log else now_s
        mote = self._motes.setdefault(record.node, _Mote(self._first_boot, record.seq, time_s))
        fingerprint = (record.seq, record.node_clock, *record.ticks.values())
        is_overtaken = record.seq >= _JUST_BOOTED and 0 < mote.seq - record.seq <= _OVERTAKEN_BY
        if fingerprint in mote.recent or is_overtaken:
            self.counters["dropped_repeats"] += 1
            return None
        if self._has_rebooted(mote, record.seq):
            self.counters["reboots"] += 1
            mote = self._motes[record.node] = _Mote(mote.boot + 1, record.seq, time_s)
        if 0 <= time_s - mote.time_s <= _LONGEST_GAP_S:
            mote.gap_s = time_s - mote.time_s
        mote.consumed_j += (record.power_w(self._platform) or 0.0) * mote.gap_s
        mote.seq, mote.time_s = record.seq, time_s
        mote.recent.append(fingerprint)
        return mote

    def _has_rebooted(self, mote: _Mote, seq: int) -> bool:
        if not mote.recent or seq > mote.seq:
            return False
        if self._stack == "rpl":
            return seq < 128  # it wraps from 255 to 128
        return seq + 256 - mote.seq > _MOST_LOST_AT_WRAP

    def _links(self, record: Record, mote: _Mote) -> Iterator[LinksReport]:
        node, parent = record.node, record.parent
        if self._sink is None:
            if record.hops == 1 and record.parent_is_root:
                self._sink = parent
            elif record.hops == 0 and parent is None:
                self._sink = node
        if self._sink is not None:
            yield sign_of_life(self._sink, gateway=True)
        # The packet came through the parent, which may send no records of its own.
        if parent is not None and parent != self._sink and parent not in self._motes:
            yield sign_of_life(parent)
        heard = (heard_at(parent, record.link_etx or ASSUMED_ETX),) if parent else ()
        yield LinksReport(node=node, boot=mote.boot, parent=parent, heard=heard, partial=True)

    def _energy(self, record: Record, mote: _Mote) -> Iterator[EnergyReport]:
        is_counted = self._counts_energy and record.power_w(self._platform) is not None
        if is_counted or record.voltage_v is not None:
            yield EnergyReport(
                node=record.node,
                boot=mote.boot,
                consumed_j=mote.consumed_j if is_counted else None,
                voltage_v=record.voltage_v,
            )
