"""One entry of the topic bridge/devices."""

from typing import Any

from msgspec import Struct

_MAINS_SOURCES = ("Mains", "DC Source", "Emergency mains")


class _Expose(Struct):
    property: str | None = None
    unit: Any = None


class _Definition(Struct):
    exposes: list[_Expose] = []


class Listing(Struct):
    ieee_address: str
    friendly_name: str | None = None
    type: str = "Unknown"
    power_source: str | None = None
    disabled: bool | None = None
    definition: _Definition | None = None

    @property
    def is_in_mesh(self) -> bool:
        return not self.disabled and self.type != "GreenPower"

    @property
    def mains(self) -> bool | None:
        """None if the device does not say."""
        if self.power_source == "Battery":
            return False
        return True if (self.power_source or "").startswith(_MAINS_SOURCES) else None

    @property
    def has_battery_voltage(self) -> bool:
        """A battery's `voltage` is in mV. A meter's is in V, and says nothing of its supply."""
        exposes = self.definition.exposes if self.definition else ()
        return any(each.property == "voltage" and each.unit == "mV" for each in exposes)
