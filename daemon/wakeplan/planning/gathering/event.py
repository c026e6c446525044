"""One event of R2OB: who must report, on which links, at what cost, and who disturbs whom."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wakeplan.model.arrays import Floats, Ints
from wakeplan.planning.gathering.arcs import Arcs

# For each slot, the arcs that carry a packet in it.
Slots = list[list[int]]


@dataclass(frozen=True)
class Event:
    """Nodes are places in `arcs.ids`. `hears[node]` holds all whose frames reach that node."""

    arcs: Arcs
    cost_j: Floats
    sources: frozenset[int]
    hears: Sequence[frozenset[int]]

    @cached_property
    def ends(self) -> list[tuple[int, int]]:
        return list(zip(self.arcs.src.tolist(), self.arcs.dst.tolist(), strict=True))

    @cached_property
    def leaving(self) -> list[list[int]]:
        """Each node's arcs, the cheapest first."""
        leaving: list[list[int]] = [[] for _ in self.arcs.ids]
        for arc in self.cost_j.argsort(kind="stable").tolist():
            leaving[self.ends[arc][0]].append(arc)
        return leaving

    @cached_property
    def hops(self) -> Floats:
        """Each node's fewest hops to a gateway, infinite if it has no route."""
        return self.arcs.shortest_routes(np.ones(len(self.cost_j)))[0]

    @property
    def is_connected(self) -> bool:
        return bool(np.isfinite(self.hops[list(self.sources)]).all())

    def only(self, chosen: Iterable[int]) -> tuple["Event", Ints]:
        """The event on these arcs alone, and the place that each of its arcs has here."""
        kept = np.zeros(len(self.cost_j), dtype=bool)
        kept[list(chosen)] = True
        narrowed = Event(self.arcs.only(kept), self.cost_j[kept], self.sources, self.hears)
        return narrowed, np.flatnonzero(kept)

    def busy(self, chosen: Iterable[int]) -> list[int]:
        """Those arcs of a forest that carry some source's packet."""
        arc_of = {self.ends[arc][0]: arc for arc in chosen}
        busy = []
        for node in sorted(self.sources):
            while node in arc_of:
                busy.append(arc_of.pop(node))
                node = self.ends[busy[-1]][1]
        return busy

    def trimmed(self, slots: Slots) -> Slots:
        """A schedule without its idle relays and empty slots."""
        busy = set(self.busy(arcs_in(slots)))
        return [kept for slot in slots if (kept := [arc for arc in slot if arc in busy])]

    def total_j(self, chosen: Iterable[int]) -> float:
        return float(self.cost_j[sorted(chosen)].sum())

    def rank(self, slots: Slots) -> tuple[int, float]:
        """Fewer slots come first, then the lower cost."""
        return len(slots), self.total_j(arcs_in(slots))


def arcs_in(slots: Slots) -> list[int]:
    return [arc for slot in slots for arc in slot]
