"""Where a mote sends a packet: to its parent, then its backups, then a parent that it found."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat

from wakeplan.bus.messages import Route
from wakeplan_nodes.mote.frames import Path
from wakeplan_nodes.mote.port import Slot
from wakeplan_nodes.mote.table import WHOLE, NeighbourTable

# A parent is tried again until it has missed this many more wake-ups than a backup.
_PARENT_PREFERENCE = 1


@dataclass(slots=True)
class Uplink:
    """`misses` counts wake-ups missed in a row; at `patience` the mote gives up on the link."""

    node: str
    interval_s: float
    patience: int
    misses: int = 0
    # The rest of the source route, and the slot, where the schedule gives them.
    path: Path = ()
    slot: Slot | None = None

    @property
    def works(self) -> bool:
        return self.misses < self.patience


class Uplinks:
    def __init__(self, table: NeighbourTable, longest_interval_s: float) -> None:
        self._table, self._longest_interval_s = table, longest_interval_s
        # For each gateway, the parent and then the backups. The first is the way for reports.
        self.lanes: dict[str, list[Uplink]] = {}
        self.found: Uplink | None = None
        self._scheduled: list[Uplink] = []

    def __contains__(self, node: object) -> bool:
        return any(uplink.node == node for uplink in self._all())

    def follow(self, routes: Iterable[Route]) -> None:
        self.lanes = {
            route.gateway: [
                self._parent(route),
                *map(self._uplink, route.backups, self._padded(route.backup_intervals_s)),
            ]
            for route in routes
        }
        self._scheduled = [uplink for uplinks in self.lanes.values() for uplink in uplinks]
        if self.lanes:
            self.found = None

    def adopt(self, node: str, interval_s: float) -> None:
        self.found = self._uplink(node, interval_s)

    def choose(self, lane: str | None) -> tuple[str | None, Uplink] | None:
        """The lane and the link for a packet bound for `lane`, or None if nothing works."""
        if lane in self.lanes and (uplink := _best(self.lanes[lane])):
            return lane, uplink
        for other, uplinks in self.lanes.items():
            if uplink := _best(uplinks):
                return other, uplink
        return (None, self.found) if self.found is not None and self.found.works else None

    def count(self, node: str, acked: bool) -> None:
        for uplink in self._all():
            if uplink.node == node:
                uplink.misses = 0 if acked else uplink.misses + 1

    def give_up(self, node: str) -> None:
        for uplink in self._all():
            if uplink.node == node:
                uplink.misses = uplink.patience

    def trust_again(self, node: str) -> bool:
        """Gives another chance to a scheduled link that has failed, and says whether one had."""
        failed = [uplink for uplink in self._scheduled if uplink.node == node and not uplink.works]
        for uplink in failed:
            uplink.misses = _PARENT_PREFERENCE
        return bool(failed)

    def forgive(self) -> None:
        """Gives each scheduled link another chance."""
        for uplink in self._scheduled:
            uplink.misses = min(uplink.misses, _PARENT_PREFERENCE)

    def _all(self) -> list[Uplink]:
        return self._scheduled if self.found is None else [*self._scheduled, self.found]

    def _parent(self, route: Route) -> Uplink:
        uplink = self._uplink(route.parent, route.parent_interval_s)
        uplink.path = tuple(zip(route.path, self._padded(route.path_intervals_s), strict=False))[1:]
        uplink.slot = (
            (route.slots[0], route.frame_slots) if route.slots and route.frame_slots else None
        )
        return uplink

    def _padded(self, intervals_s: tuple[float, ...]) -> Iterator[float]:
        """A neighbour whose interval the schedule leaves out may have the longest there is."""
        return chain(intervals_s, repeat(self._longest_interval_s))

    def _uplink(self, node: str, interval_s: float) -> Uplink:
        # A link that is known to be poor misses many wake-ups in a row without being broken.
        entry = self._table.entries.get(node)
        success = WHOLE // 2 if entry is None else entry.prr * entry.prr // WHOLE
        patience = 4 if success > WHOLE * 5 // 8 else 8 if success > WHOLE // 4 else 20
        return Uplink(node, interval_s, patience)


def _best(uplinks: list[Uplink]) -> Uplink | None:
    parent = uplinks[0]
    if not parent.misses:
        return parent
    best, fewest = (parent, parent.misses - _PARENT_PREFERENCE) if parent.works else (None, 0)
    for backup in uplinks[1:]:
        if backup.works and (best is None or backup.misses < fewest):
            best, fewest = backup, backup.misses
    return best
