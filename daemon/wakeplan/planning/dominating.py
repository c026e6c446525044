"""A forest on a weighted connected dominating set: few relays, cheap ones, and on good links.

The set grows from the roots: the next relay is the covered node that covers most new nodes for its
weight. That weight is the share of its battery that a wake-up takes, times the square of its depth,
since the relays of a route share one deadline. A link covers a node only if it seldom costs a
second wake-up, unless the node has no route of such links.
"""

from heapq import heappop, heappush
from itertools import count
from math import inf

from wakeplan.model.delay import miss_probability
from wakeplan.model.network import Network
from wakeplan.planning.forests import Roots, senders_to, shortest_forest

# A good link misses a wake-up at most this many times as often as a route may be late. Stricter
# needs more relays than its fewer retries repay.
_MISS_FACTOR = 4.0
_RETRY_WEIGHT = 3.0


def dominating_forest(network: Network, roots: Roots, confidence: float) -> dict[str, str]:
    """Each node's parent, on the quickest route that passes through the set alone."""
    tries = network.radio.tries
    good_success = 1 - min(0.5, _MISS_FACTOR * (1 - confidence)) ** (1 / tries)
    relays = _greedy_relays(network, roots, _covers(network, roots, good_success))

    def waits(success: float) -> float:
        # The mean number of wake-ups waited for, and a margin of some standard deviations.
        miss = miss_probability(success, tries)
        return float(1 + _RETRY_WEIGHT * miss**0.5) / (1 - miss)

    return shortest_forest(network, roots, waits, relays)


def _covers(network: Network, roots: Roots, good_success: float) -> dict[str, list[str]]:
    """Whom each node covers: those whose link to it is good, or no worse than they must use."""
    weakest = dict.fromkeys(roots, good_success)
    senders: dict[str, list[tuple[str, float]]] = {}
    queue = sorted((-good_success, root) for root in roots)
    while queue:
        _, parent = heappop(queue)
        if parent not in senders:
            senders[parent] = list(senders_to(network, parent, roots))
            for child, success in senders[parent]:
                through = min(success, weakest[parent])
                if through > weakest.get(child, 0.0):
                    weakest[child] = through
                    heappush(queue, (-through, child))
    return {
        parent: [child for child, success in links if success >= weakest[child]]
        for parent, links in senders.items()
    }


def _greedy_relays(network: Network, roots: Roots, covers: dict[str, list[str]]) -> set[str]:
    depths = dict.fromkeys(roots, 0)
    relays: set[str] = set()
    order = count()

    def weight(node_id: str) -> float:
        node = network.nodes[node_id]
        if node.listens_for_free or node_id in roots:
            return 0.0
        share = node.wake_cost_j / node.energy_j if node.energy_j else inf
        return share * depths[node_id] * depths[node_id]

    queue = [(0.0, next(order), root) for root in roots]
    while queue:
        _, _, node = heappop(queue)
        fresh = [child for child in covers[node] if child not in depths]
        if not fresh:
            continue
        # A node's price only rises as others get covered, so the queue holds lower limits.
        price = weight(node) / len(fresh)
        if queue and price > queue[0][0]:
            heappush(queue, (price, next(order), node))
            continue
        relays.add(node)
        for child in fresh:
            depths[child] = depths[node] + 1
            if covers[child]:
                heappush(queue, (weight(child) / len(covers[child]), next(order), child))
    return relays
