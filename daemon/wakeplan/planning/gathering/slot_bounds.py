"""Lower limits on an event's slots. They include both terms of the paper's T_START, (5)."""

from functools import reduce
from itertools import count
from math import comb
from operator import and_

from wakeplan.planning.gathering.event import Event

_CLIQUES_TO_TRY = 50


def fewest_slots(event: Event) -> int:
    return max(_by_depth(event), _by_collisions(event))


def _by_depth(event: Event) -> int:
    """A node receives once in a slot, so in T slots at most C(T, k) report from k hops down."""
    hops, gateways = event.hops[list(event.sources)], len(event.arcs.ids) - event.arcs.motes
    farthest = int(hops.max())
    return next(
        slots
        for slots in count(farthest)
        if all(
            int((hops >= depth).sum())
            <= gateways * sum(comb(slots, k) for k in range(depth, slots + 1))
            for depth in range(1, farthest + 1)
        )
    )


def _by_collisions(event: Event) -> int:
    """Sources that collide whichever arcs they take need a slot each, and then their hops."""
    # Sets of nodes are bit masks here, which keeps a dense mesh quick.
    disturbers = [sum(1 << n for n in heard | {node}) for node, heard in enumerate(event.hears)]
    spoilers = {
        source: reduce(and_, (disturbers[event.ends[arc][1]] for arc in event.leaving[source]))
        for source in sorted(event.sources)
    }
    crowded = sorted(spoilers, key=lambda source: -spoilers[source].bit_count())
    fewest = 0
    for first in crowded[:_CLIQUES_TO_TRY]:
        clique = [first]
        for node in crowded:
            if node != first and all(
                (spoilers[node] >> other | spoilers[other] >> node) & 1 for other in clique
            ):
                clique.append(node)
        farthest_first = sorted(event.hops[clique].tolist(), reverse=True)
        fewest = max(fewest, *(turn + int(hops) for turn, hops in enumerate(farthest_first)))
    return fewest
