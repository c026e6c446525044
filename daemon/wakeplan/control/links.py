"""What the neighbour tables of its two ends, taken together, say about each link."""

from collections.abc import Collection
from math import sqrt

from msgspec import Struct

from wakeplan.bus.messages import LinksReport
from wakeplan.control.tables import HALF_LIFE_S, ODD_GAP, Direction, Table

# A reading with no count of frames is trusted; it ages as if it rested on this many.
_TRUSTED_FRAMES = 1000.0
# Tables are short, so a direction that was never reported counts as its reverse times this.
_REVERSE_DISCOUNT = 0.9
# Fewer tries than this say too little to overrule the beacons.
_ENOUGH_TRIES = 8
_DEAF_PRR = 0.1
# A shunned link is poor enough to be avoided, but is still a link.
_SHUNNED_PRR = 0.4
# Acks and beacons disagree when they are this many standard errors apart.
_DISAGREEMENT = 3.0


class LinkEstimates(Struct):
    tables: dict[str, Table] = {}
    # For a node and the parent that it has abandoned, until when that link is in doubt.
    shunned_s: dict[str, tuple[str, float]] = {}

    def take(self, now_s: float, report: LinksReport) -> None:
        table = self.tables.get(report.node)
        if table is None:
            table = self.tables[report.node] = Table()
        table.take(now_s, report)

    def neighbours(self, node: str) -> Collection[str]:
        """Those that `node` has heard."""
        return self.tables[node].read().keys() if node in self.tables else ()

    def is_deaf(self, node: str) -> bool:
        """Whether the node sends tables, and hears next to nothing by them."""
        if node not in self.tables:
            return False
        believed = (direction.believed() for direction in self.tables[node].read().values())
        return all(each is None or each[0] < _DEAF_PRR for each in believed)

    def shift(self, by_s: float) -> None:
        """Moves every time, for a clock that has started again."""
        self.shunned_s = {n: (parent, at_s + by_s) for n, (parent, at_s) in self.shunned_s.items()}
        for table in self.tables.values():
            for direction in table.read().values():
                direction.first_s += by_s
                direction.last_s += by_s
            if table.exhaustive_s is not None:
                table.exhaustive_s += by_s

    def prr(self, now_s: float, a: str, b: str, caution: float) -> tuple[float, float]:
        """The prr from a to b and from b to a, each `caution` standard errors under its mean."""
        forward, reverse = self._measured(now_s, a, b, caution)
        for child, parent in ((a, b), (b, a)) if self.shunned_s else ():
            shunned, until_s = self.shunned_s.get(child, (None, now_s))
            if shunned == parent and now_s < until_s:
                return min(forward, _SHUNNED_PRR), min(reverse, _SHUNNED_PRR)
        return forward, reverse

    def best_case(self, now_s: float, a: str, b: str) -> float:
        """The link's success if its missed acks were only those of a parent that slept."""
        forward, reverse = self._measured(now_s, a, b, 0.0, with_acks=False)
        return max(forward * reverse, self.success(now_s, a, b))

    def _measured(
        self, now_s: float, a: str, b: str, caution: float, with_acks: bool = True
    ) -> tuple[float, float]:
        at_b, at_a = self._direction(a, b), self._direction(b, a)
        forward, reverse = _evidence(now_s, at_b), _evidence(now_s, at_a)
        if forward is None:
            forward = self._mirrored(reverse, at_a, listener=b)
        elif reverse is None:
            reverse = self._mirrored(forward, at_b, listener=a)
        if forward is None or reverse is None:
            return 0.0, 0.0
        newest = [d.readings[-1] for d in (at_a, at_b) if d is not None]
        tried = sum(heard.tried for heard in newest if heard is not None)
        acked = sum(heard.acked for heard in newest if heard is not None)
        if tried < _ENOUGH_TRIES or not with_acks:
            return _lower_bound(*forward, caution), _lower_bound(*reverse, caution)
        # Acks measure both directions at once. They add to the beacons where the two agree, and
        # where they do not the link has changed, and the acks are the newer.
        by_beacons = forward[0] * reverse[0]
        frames = min(forward[1], reverse[1], _TRUSTED_FRAMES) / 2
        by_acks = acked / tried
        least, most = (_lower_bound(by_acks, tried, sign * _DISAGREEMENT) for sign in (1, -1))
        if not least - ODD_GAP / 4 <= by_beacons <= most + ODD_GAP / 4:
            frames = 0.0
        pooled = (by_beacons * frames + acked) / (frames + tried)
        each_way = sqrt(_lower_bound(pooled, frames + tried, caution))
        return each_way, each_way

    def success(self, now_s: float, a: str, b: str, caution: float = 0.0) -> float:
        """The chance that a try between a and b is acknowledged."""
        forward, reverse = self.prr(now_s, a, b, caution)
        return forward * reverse

    def _direction(self, src: str, dst: str) -> Direction | None:
        table = self.tables.get(dst)
        return None if table is None else table.read().get(src)

    def _mirrored(
        self, known: tuple[float, float] | None, direction: Direction | None, listener: str
    ) -> tuple[float, float] | None:
        if known is None or direction is None:
            return None
        table = self.tables.get(listener)
        if table and table.exhaustive_s is not None and table.exhaustive_s > direction.first_s:
            return None
        return known[0] * _REVERSE_DISCOUNT, known[1]


def _evidence(now_s: float, direction: Direction | None) -> tuple[float, float] | None:
    """A direction's prr, and how many frames it is still worth."""
    believed = None if direction is None else direction.believed()
    if direction is None or believed is None:
        return None
    prr, newest = believed
    half_lives = (now_s - direction.last_s) / HALF_LIFE_S
    if newest.frames is None and half_lives < 1:
        return prr, float("inf")
    frames = _TRUSTED_FRAMES if newest.frames is None else newest.frames
    return prr, frames * 0.5**half_lives


def _lower_bound(share: float, count: float, errors: float) -> float:
    """The lower end of Wilson's score interval, or the upper for negative `errors`."""
    if not errors or count == float("inf"):
        return share
    spread = errors * sqrt(count * share * (1 - share) + errors**2 / 4)
    return min(1.0, max(0.0, (count * share + errors**2 / 2 - spread) / (count + errors**2)))
