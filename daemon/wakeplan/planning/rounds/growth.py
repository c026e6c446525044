"""Grows a cheap tree for given tolls. The cheapest one is a Steiner tree, which is NP-hard."""

from collections import Counter
from heapq import heappop, heappush
from math import inf

from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls

# Where tolls are equal, or all 0, this share of the largest one favours short and clear routes.
_TIE_SHARE = 1e-9


def grown_tree(problem: RoundsProblem, tolls: Tolls) -> RoundTree | None:
    """Joins, one by one, the source that costs least for each event that it adds.

    None if the tolls leave some event without a source or a route.
    """
    tie = _TIE_SHARE * (max(part[part < inf].max(initial=0.0) for part in tolls) or 1.0)
    sense, receive = tolls.sense.tolist(), tolls.receive.tolist()
    link_tolls = (tolls.link + tie * problem.transmissions).tolist()
    # What it would add to the tree to take a packet from each node, and by which link.
    joining = [inf] * len(problem.ids)
    uplink: dict[int, int] = {}

    def spread_from(joined: list[int]) -> None:
        queue: list[tuple[float, int]] = []
        for node in joined:
            joining[node] = 0.0
            heappush(queue, (receive[node], node))
        while queue:
            onward, parent = heappop(queue)
            if onward > joining[parent] + receive[parent]:
                continue
            for link, child in problem.links_into[parent]:
                through = onward + link_tolls[link]
                if through < joining[child]:
                    joining[child], uplink[child] = through, link
                    heappush(queue, (through + receive[child], child))

    spread_from(list(problem.gateways))
    on_tree, sources = set(problem.gateways), []
    adds = {source: len(events) for source, events in problem.covers.items()}
    unsensed = set(range(len(problem.events)))
    while unsensed:
        toll, node = min(((joining[s] + sense[s]) / count, s) for s, count in adds.items() if count)
        if toll == inf:
            return None
        sources.append(node)
        for event in problem.covers[node] & unsensed:
            unsensed.remove(event)
            for source in problem.events[event]:
                adds[source] -= 1
        route = [node]
        while node not in on_tree:
            on_tree.add(node)
            node = problem.receiver.item(uplink[node])
            receive[node] = 0.0
            route.append(node)
        if unsensed:
            spread_from(route)
    return problem.tree(_needed(problem, sources), uplink)


def _needed(problem: RoundsProblem, sources: list[int]) -> list[int]:
    """`sources` without those whose events the others have come to sense as well."""
    sensing = Counter(event for source in sources for event in problem.covers[source])
    needed = []
    for source in reversed(sources):
        if any(sensing[event] == 1 for event in problem.covers[source]):
            needed.append(source)
        else:
            sensing.subtract(problem.covers[source])
    return needed
