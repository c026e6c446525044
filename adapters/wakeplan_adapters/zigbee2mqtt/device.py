"""What is known of one device, and how much of it the daemon has been told."""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

from wakeplan.bus.messages import MAX_NEIGHBOURS, EnergyReport, Heard, LinksReport, NodeReport
from wakeplan.formats.zigbee_map import COORDINATOR, END_DEVICE, ROUTER, MappedDevice
from wakeplan_adapters.zigbee2mqtt.listing import Listing

# A meter may speak every second.
_LEAST_GAP_S = 60.0
# Every message repeats the cached battery reading, and the daemon believes a jump that it is told
# three times. By default a device measures again within this time.
_REMEASURED_S = 18 * 3600.0
# For a key of the state: the key of the report, the divisor, and the most that is believed.
_GAUGES = {"battery": ("level", 100, 100), "voltage": ("voltage_v", 1000, 100_000)}


class Device:
    def __init__(self, address: str) -> None:
        self.address = address
        self.listing: Listing | None = None
        self.mapped: MappedDevice | None = None
        self.availability: str | None = None
        self.missed_scan = False
        # What tells its last message from the next: `last_seen`, or else the whole state.
        self.last_message: object = None
        self.alive_s = -inf
        self._table: tuple[Heard, ...] = ()
        self._parent: str | None = None
        self._readings: dict[str, float] = {}
        self.forget_what_was_told()

    def forget_what_was_told(self) -> None:
        self._told_s, self._is_news = -inf, True
        self._told_energy: dict[str, tuple[float, float]] = {}

    @property
    def kind(self) -> str:
        if self.listing is not None and self.listing.type in (COORDINATOR, ROUTER, END_DEVICE):
            return self.listing.type
        return self.mapped.kind if self.mapped and self.mapped.can_relay else END_DEVICE

    @property
    def mains(self) -> bool:
        if self.listing is not None and self.listing.mains is not None:
            return self.listing.mains
        return self.kind != END_DEVICE or bool(self.mapped and self.mapped.mains)

    def take_map(self, mapped: MappedDevice) -> None:
        """Links that a scan did not show are unknown, so the old table and parent then stay."""
        self.mapped, self.missed_scan = mapped, mapped.can_relay and not mapped.answered
        if mapped.heard:
            best = sorted(mapped.heard.items(), key=lambda entry: -entry[1])[:MAX_NEIGHBOURS]
            self._table = tuple(Heard(node=neighbour, lqi=lqi) for neighbour, lqi in best)
            self._is_news = True
        self._parent = mapped.parent or self._parent

    def take_readings(self, state: Mapping[str, Any], counters: Counter[str]) -> None:
        has_voltage = self.listing is not None and self.listing.has_battery_voltage
        for key, (report_key, divisor, most) in _GAUGES.items():
            if (value := state.get(key)) is None or (key == "voltage" and not has_voltage):
                continue
            if type(value) in (int, float) and 0 <= value <= most:
                self._readings[report_key] = value / divisor
            else:
                counters["dropped_readings"] += 1

    def alive(self, now_s: float) -> Iterator[NodeReport]:
        """The reports for a sign of life."""
        self.alive_s = now_s
        return self.reports(now_s)

    def reports(self, now_s: float) -> Iterator[NodeReport]:
        """What the daemon does not know yet. It takes any of them for a sign of life."""
        if self._is_news or now_s - self._told_s >= _LEAST_GAP_S:
            table = self._table if self._is_news else ()
            self._told_s, self._is_news = now_s, False
            yield LinksReport(
                node=self.address,
                parent=self._parent,
                heard=table,
                partial=not table,
                gateway=self.kind == COORDINATOR,
                can_relay=self.kind != END_DEVICE,
            )
        due: dict[str, Any] = {}
        for key, value in ({"mains": True} if self.mains else self._readings).items():
            told, told_s = self._told_energy.get(key, (None, -inf))
            if value != told or now_s - told_s >= _REMEASURED_S:
                due[key], self._told_energy[key] = value, (value, now_s)
        if due:
            yield EnergyReport(node=self.address, **due)
