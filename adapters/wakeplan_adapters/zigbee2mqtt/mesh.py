"""The devices of the mesh, and which of Zigbee2MQTT's messages show that one is alive.

Much of what it publishes is retained or cached, and the daemon takes any report for a sign of life.
So news of a device waits until that device has really been heard.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

import msgspec

from wakeplan.bus.messages import NodeReport
from wakeplan.errors import InputError
from wakeplan.formats.zigbee_map import COORDINATOR, ROUTER, MappedDevice, ZigbeeMap, device_address
from wakeplan_adapters.zigbee2mqtt.device import Device
from wakeplan_adapters.zigbee2mqtt.listing import Listing

# For this long after it starts, Zigbee2MQTT may be replaying its cache.
_REPLAY_S = 60.0
# Its own timeouts: it pings a silent mains device after the first, and gives up on a battery
# device after the second.
_PINGED_S, _GIVEN_UP_S = 600.0, 25 * 3600.0


class Mesh:
    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._devices: dict[str, Device] = {}
        self.named: dict[str, Device] = {}
        self._replay_ends_s = self._mapped_s = -inf

    @property
    def routers(self) -> int:
        return sum(device.kind == ROUTER for device in self._devices.values())

    def bridge_started(self, now_s: float) -> None:
        self._replay_ends_s = now_s + _REPLAY_S

    def take_listings(self, entries: list[Any]) -> None:
        """The whole list of devices. Those that it leaves out fall silent."""
        known, self._devices, self.named = self._devices, {}, {}
        for entry in entries:
            try:
                listing = msgspec.convert(entry, Listing)
                address = device_address(listing.ieee_address)
            except (msgspec.ValidationError, InputError):
                address = None
            if address is None:
                self._counters["dropped_devices"] += 1
            elif listing.is_in_mesh:
                device = self._devices[address] = known.get(address) or Device(address)
                device.listing = listing
                self.named[listing.friendly_name or address] = device

    def take_map(self, now_s: float, found: ZigbeeMap) -> Iterator[NodeReport]:
        newest_ms = max((each.last_seen_ms or 0.0 for each in found.devices.values()), default=0.0)
        for address, mapped in found.devices.items():
            device = self._devices.setdefault(address, Device(address))
            if device.listing is None and mapped.name:
                self.named.setdefault(mapped.name, device)
            is_alive = mapped.answered or self._was_seen(device, mapped, newest_ms)
            device.take_map(mapped)
            self._counters["routers_unanswered"] += device.missed_scan
            if is_alive:
                yield from device.alive(now_s)
        self._mapped_s = now_s

    def _was_seen(self, device: Device, mapped: MappedDevice, newest_ms: float) -> bool:
        """Whether a device that did not answer is alive. Tables go on listing the dead."""
        if device.availability == "offline":
            return False
        if mapped.last_seen_ms is None:
            return device.mapped is None and mapped.parent is not None
        if device.mapped is None:
            return newest_ms - mapped.last_seen_ms < _GIVEN_UP_S * 1000
        # If it has spoken since the last map, that message is the better date.
        is_later = mapped.last_seen_ms > (device.mapped.last_seen_ms or 0.0)
        return is_later and device.alive_s <= self._mapped_s

    def take_state(
        self, now_s: float, device: Device, state: Mapping[str, Any], retained: bool
    ) -> Iterator[NodeReport]:
        last_seen, before = state.get("last_seen"), device.last_message
        device.last_message = state if last_seen is None else last_seen
        device.take_readings(state, self._counters)
        if before == device.last_message and last_seen is not None:
            is_fresh = False
        else:
            has_changed = before is not None and before != device.last_message
            is_fresh = not retained and (has_changed or now_s >= self._replay_ends_s)
        self._counters["states" if is_fresh else "states_cached"] += 1
        if is_fresh:
            yield from device.alive(now_s)

    def take_availability(
        self, now_s: float, device: Device, availability: str | None, retained: bool
    ) -> Iterator[NodeReport]:
        before, device.availability = device.availability, availability
        is_back = (before, availability) == ("offline", "online")
        if is_back and not retained and now_s >= self._replay_ends_s:
            yield from device.alive(now_s)

    def take_announcement(self, now_s: float, address: str) -> Iterator[NodeReport]:
        if (device := self._devices.get(address)) is not None:
            yield from device.alive(now_s)

    def vouch(self, now_s: float) -> Iterator[NodeReport]:
        """For a bridge that is online: its coordinator, and the routers that answer its pings."""
        for device in self._devices.values():
            # `online` stays retained after availability is switched off, so a scan overrules it.
            is_pinged = device.availability == "online" and not device.missed_scan
            is_alive = device.kind == COORDINATOR or (
                is_pinged and device.kind == ROUTER and device.mains
            )
            if is_alive and now_s - device.alive_s >= _PINGED_S:
                yield from device.alive(now_s)

    def retell(self, now_s: float) -> Iterator[NodeReport]:
        """For a daemon that may have lost all, and should not have to wait for the next scan."""
        for device in self._devices.values():
            device.forget_what_was_told()
            if now_s - device.alive_s < _GIVEN_UP_S and device.availability != "offline":
                yield from device.reports(now_s)
