"""What each board draws in each of the states that Contiki's Energest counts."""

from collections.abc import Mapping
from dataclasses import dataclass

STATES = ("cpu", "lpm", "deep_lpm", "tx", "rx")


@dataclass(frozen=True, slots=True)
class Platform:
    ticks_per_s: float
    currents_ma: Mapping[str, float]
    supply_v: float = 3.0

    def power_w(self, state: str, share: float) -> float:
        """What a state adds to the mean power, if it lasts this share of the time."""
        return share * self.currents_ma[state] * self.supply_v / 1000


_SKY_MA = {"cpu": 1.8, "lpm": 0.0545, "deep_lpm": 0.0545, "tx": 17.7, "rx": 20.0}
PLATFORMS = {
    "sky": Platform(32_768, _SKY_MA),
    "z1": Platform(32_768, {"cpu": 10.0, "lpm": 0.023, "deep_lpm": 0.023, "tx": 17.4, "rx": 18.8}),
    "cc2650": Platform(65_536, {"cpu": 2.93, "lpm": 1.335, "deep_lpm": 0.01, "tx": 9.1, "rx": 5.9}),
    "cc2538": Platform(32_768, {"lpm": 0.6, "deep_lpm": 0.0013, "tx": 24.0, "rx": 20.0}),
    "nrf52840": Platform(62_500, {"lpm": 0.0015, "deep_lpm": 0.0015, "tx": 4.8, "rx": 4.6}),
    "cooja": Platform(1_000_000, _SKY_MA),
}
