"""One id for a node, by whichever address it is printed."""

import re
from collections import Counter
from ipaddress import IPv6Address

MAX_NODES = 10_000

_LINK_ADDRESS = re.compile(r"(?:[0-9a-f]{4}\.){3}[0-9a-f]{4}|[0-9a-f]{16}", re.IGNORECASE)
_COMPACT = re.compile(r"(?:LL|6L|6G)-([0-9a-fA-F]{1,5})")
# IPv6 makes an interface id from a link address by flipping this bit.
_UNIVERSAL_BIT = 1 << 57


def link_address(text: str) -> int | None:
    """The 64 bits behind a link address, or behind a link-local or global IPv6 address."""
    if _LINK_ADDRESS.fullmatch(text):
        return int(text.replace(".", ""), 16) or None
    try:
        address = IPv6Address(text)
    except ValueError:
        return None
    interface = int(address) % 2**64
    return None if address.is_multicast or not interface else interface ^ _UNIVERSAL_BIT


class Names:
    """An id is the last 16 bits of the address in decimal, as Contiki-NG's own node id is.

    With `full_ids` it is the whole link address. So it is for a node whose 16 bits are taken.
    """

    def __init__(self, counters: Counter[str], *, full_ids: bool, decimal_compact: bool) -> None:
        self._counters, self._full_ids = counters, full_ids
        self._compact_base = 10 if decimal_compact else 16
        self._ids: dict[int, str] = {}
        self._ids_by_number: dict[int, str] = {}

    def of_address(self, text: str) -> str | None:
        """None for what names no one node, such as a broadcast or a null address."""
        if compact := _COMPACT.fullmatch(text):
            try:
                return self.of_number(int(compact[1], self._compact_base))
            except ValueError:
                return None
        address = link_address(text)
        if address is None or address == 2**64 - 1:
            return None
        if address not in self._ids and len(self._ids) < MAX_NODES:
            number = address & 0xFFFF
            is_taken = number in self._ids_by_number
            if is_taken and not self._full_ids:
                self._counters["id_collisions"] += 1
            whole = address.to_bytes(8).hex(".", 2)
            self._ids[address] = whole if self._full_ids or is_taken else str(number)
            self._ids_by_number.setdefault(number, self._ids[address])
        return self._ids.get(address)

    def of_number(self, number: int) -> str | None:
        if not 0 < number < 0xFFFF:
            return None
        return self._ids_by_number.get(number) if self._full_ids else str(number)
