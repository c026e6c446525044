"""A mote's short table of neighbours, with counts of what it heard and what was acknowledged."""

from collections.abc import Container
from dataclasses import dataclass

from wakeplan.bus.messages import Heard
from wakeplan_nodes.mote.frames import NO_RANK, Beacon

# Counts are halved past these, so that old frames fade.
_MOST_BEACONS = 128
_MOST_TRIES = 128
_ENOUGH_TRIES = 8
_OUTAGE_MISSES = 8
# Shares are whole numbers out of this, as on a mote with no floating point.
WHOLE = 256


@dataclass(slots=True)
class Neighbour:
    id: str
    heard: int = 0
    sent: int = 0
    acked: int = 0
    tried: int = 0
    rank: int = NO_RANK
    proof_s: int = 0
    interval_s: float | None = None
    is_child: bool = False
    # Wake-ups missed in a row, as a scheduled uplink and as one that the mote chose itself.
    misses: int = 0
    doubt: int = 0
    # Whether it has been heard since the present search or survey began.
    is_fresh: bool = False

    @property
    def prr(self) -> int:
        return WHOLE * self.heard // (self.sent + 1)

    @property
    def success(self) -> int:
        """The share of tries that should be acknowledged."""
        if self.tried >= _ENOUGH_TRIES:
            return WHOLE * self.acked // self.tried
        return self.prr * self.prr // WHOLE

    def count_beacons(self, heard: int, sent: int) -> None:
        if self.sent + sent > _MOST_BEACONS:
            self.heard, self.sent = self.heard // 2, self.sent // 2
        self.heard += heard
        self.sent += sent

    def count_tries(self, tried: int, acked: bool) -> None:
        if acked and tried == 1 and self.misses >= _OUTAGE_MISSES:
            self.acked = self.tried = 0  # the outage is over, and says nothing of the link now
        # Wake-ups missed in a row on a good link are news, and the good past must not bury it.
        is_news = self.misses and not acked and self.acked * 2 >= self.tried
        if is_news or self.tried + tried > _MOST_TRIES:
            self.acked, self.tried = self.acked // 2, self.tried // 2
        self.misses = 0 if acked else min(self.misses + 1, _OUTAGE_MISSES)
        self.tried += tried
        self.acked += acked


class NeighbourTable:
    def __init__(self, owner: str, size: int) -> None:
        self._owner, self._size = owner, size
        self.entries: dict[str, Neighbour] = {}
        self._has_overflowed = self._has_surveyed = False

    @property
    def is_exhaustive(self) -> bool:
        """Whether a node that is not listed cannot be heard. Sleepers are heard only in surveys."""
        return self._has_surveyed and not self._has_overflowed

    def hear(self, beacon: Beacon, copies: int, in_use: Container[str], needed: bool) -> bool:
        """Counts a burst of beacons, and says whether their sender is new to the table."""
        entry = self.entries.get(beacon.sender)
        is_new = entry is None
        if entry is None:
            worth = WHOLE if needed or beacon.rank == 0 else WHOLE * copies // (beacon.copies + 1)
            entry = self._insert(beacon.sender, worth, in_use)
            if entry is None:
                return False
        entry.count_beacons(copies, beacon.copies)
        entry.rank, entry.proof_s, entry.interval_s = beacon.rank, beacon.proof_s, beacon.interval_s
        entry.is_child, entry.is_fresh = beacon.parent == self._owner, True
        return is_new

    def count_tries(self, node: str, tried: int, acked: bool, in_use: Container[str]) -> None:
        # A parent that a schedule named may be one for which the table had no room.
        entry = self.entries.get(node) or self._insert(node, WHOLE, in_use)
        if entry is not None:
            entry.count_tries(tried, acked)

    def forget_tries(self, node: str) -> None:
        if (entry := self.entries.get(node)) is not None:
            entry.acked = entry.tried = entry.misses = 0

    def count_guess(self, node: str, acked: bool) -> None:
        """A parent that the mote chose itself may have gone to sleep, so the link is not blamed."""
        if (entry := self.entries.get(node)) is not None:
            entry.doubt = 0 if acked else min(entry.doubt + 1, _OUTAGE_MISSES)

    def age(self, copies: int, in_use: Container[str]) -> None:
        """Turns the failures of a link that is no longer used into a mark that surveys can mend.

        The link is then shunned while there is a better one, but is not barred for good.
        """
        for entry in list(self.entries.values()):
            entry.doubt //= 2
            if entry.id not in in_use and entry.tried and entry.acked * 4 < entry.tried:
                entry.acked, entry.tried = entry.acked // 4, entry.tried // 4
                if entry.sent:
                    entry.count_beacons(0, copies)
                else:
                    del self.entries[entry.id]

    def forget_freshness(self) -> None:
        for entry in self.entries.values():
            entry.is_fresh = False

    def close_survey(self, copies: int, in_use: Container[str]) -> None:
        for entry in list(self.entries.values()):
            self._has_surveyed |= entry.is_fresh
            if not entry.is_fresh:
                entry.count_beacons(0, copies)
            if entry.id not in in_use:
                entry.acked, entry.tried = entry.acked // 2, entry.tried // 2
                if entry.prr < WHOLE // 16:
                    del self.entries[entry.id]

    def best_parent(self, under_rank: int, after_s: int) -> Neighbour | None:
        """The listener, lately heard, through which a gateway is the fewest transmissions away.

        It must have a lower rank or a later proof than those given, which no descendant has.
        """
        best, best_cost = None, 0
        for entry in self.entries.values():
            listens = entry.is_fresh and entry.interval_s is not None
            is_ahead = entry.rank < under_rank or entry.proof_s > after_s
            if listens and is_ahead and entry.rank < NO_RANK - 1 and not entry.is_child:
                cost = WHOLE * (entry.rank + entry.doubt) + WHOLE * WHOLE // (entry.success + 1)
                if best is None or cost < best_cost:
                    best, best_cost = entry, cost
        return best

    def report(self) -> tuple[Heard, ...]:
        return tuple(
            Heard(
                node=entry.id,
                prr=entry.heard / entry.sent if entry.sent else entry.acked / max(1, entry.tried),
                frames=entry.sent or entry.tried,
                tried=entry.tried,
                acked=entry.acked,
            )
            for entry in self.entries.values()
            # Silence from one that was never heard may be its sleep, and says nothing of the link.
            if entry.sent or entry.acked
        )

    def _insert(self, node: str, worth: int, in_use: Container[str]) -> Neighbour | None:
        if len(self.entries) >= self._size:
            self._has_overflowed = True
            spare = [e for e in self.entries.values() if e.id not in in_use and e.rank != 0]
            worst = min(spare, key=lambda entry: entry.prr, default=None)
            # The margin keeps two neighbours of like quality from replacing each other for ever.
            if worst is None or (worth < WHOLE and worth < worst.prr + WHOLE // 8):
                return None
            del self.entries[worst.id]
        entry = self.entries[node] = Neighbour(node)
        return entry
