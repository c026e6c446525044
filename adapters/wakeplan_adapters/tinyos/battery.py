"""A battery's voltage from the converter's value that an application puts in its packets."""

from typing import NamedTuple

BOARDS = ("telosb", "mica")

# No supply of these boards is higher, so such a value is some other field.
_MOST_V = 5.0


class BatteryField(NamedTuple):
    """Two bytes at `offset` of the payload that follows CTP's header."""

    board: str
    offset: int = 0

    def voltage_v(self, payload: bytes) -> float | None:
        """None if the payload is too short, or the board cannot have measured this value."""
        field = payload[self.offset : self.offset + 2]
        raw = int.from_bytes(field, "big")
        if len(field) < 2 or raw == 0:
            return None
        if self.board == "telosb":
            return raw * 3 / 4096 if raw < 4096 else None
        # A Mica measures a fixed 1.223 V against its supply.
        voltage_v = 1.223 * 1024 / raw
        return voltage_v if raw < 1024 and voltage_v <= _MOST_V else None
