"""Routes as forests: each node has one parent, and every chain of parents ends at a root.

Under `reach all` each gateway is the one root of its own forest. Under `reach any` all gateways
are the roots of a single forest. So a routing method is written once, for a forest.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from math import inf

from wakeplan.model.network import Network
from wakeplan.model.plan import Reach, Tree

Roots = tuple[str, ...]


def root_groups(network: Network, reach: Reach) -> list[Roots]:
    """The roots of each forest that a plan needs."""
    return [network.gateways] if reach == "any" else [(root,) for root in network.gateways]


def senders_to(network: Network, parent: str, roots: Roots) -> Iterator[tuple[str, float]]:
    """The nodes that may take `parent` as their parent, each with the success of its link."""
    if parent in roots or network.nodes[parent].can_relay:
        uplinks = network.uplinks
        for child, success in network.links[parent].items():
            if parent in uplinks[child] and child not in roots:
                yield child, success


def _transmissions(success: float) -> float:
    return 1 / success


def shortest_forest(
    network: Network,
    roots: Roots,
    length: Callable[[float], float] = _transmissions,
    relays: Container[str] | None = None,
) -> dict[str, str]:
    """Each node's parent on its shortest route, through `relays` alone if they are given.

    `length` takes a link's success, and by default gives its expected transmissions. Among equals
    the parent that was reached first wins, which gathers the children under few relays.
    """
    links, uplinks = network.links, network.uplinks
    distances = dict.fromkeys(network.nodes, inf) | dict.fromkeys(roots, 0.0)
    parents: dict[str, str] = {}
    queue = [(0.0, order, root) for order, root in enumerate(roots)]
    order = len(queue)
    while queue:
        distance, _, parent = heappop(queue)
        if distance > distances[parent] or not (parent in roots or network.nodes[parent].can_relay):
            continue
        # This is `senders_to` with its checks last, as few links get that far.
        for child, success in links[parent].items():
            if (known := distances[child]) <= distance:
                continue
            through = distance + length(success)
            if through < known and parent in uplinks[child]:
                distances[child], parents[child] = through, parent
                if relays is None or child in relays:
                    order += 1
                    heappush(queue, (through, order, child))
    return parents


def fewest_hops(network: Network) -> dict[str, int]:
    """The hops to the nearest gateway, for the gateways and each node that has a route."""
    hops = dict.fromkeys(network.gateways, 0)
    parents = shortest_forest(network, network.gateways, lambda _: 1.0)
    for gateway in network.gateways:
        for node in Tree(gateway, parents).outward():
            hops[node] = hops[parents[node]] + 1
    return hops


def forest_trees(network: Network, roots: Iterable[str], parents: Mapping[str, str]) -> list[Tree]:
    """A tree for each root. Another gateway stays in it only where it relays for someone."""
    trees = []
    for root in roots:
        outward = Tree(root, parents).outward()
        needed: set[str] = set()
        for node in reversed(outward):
            if node in needed or not network.nodes[node].gateway:
                needed.update((node, parents[node]))
        trees.append(Tree(root, {node: parents[node] for node in outward if node in needed}))
    return trees


def joined_parents(trees: Sequence[Tree], roots: Roots) -> dict[str, str]:
    """The forest that the trees of these roots form."""
    return {
        node: parent
        for tree in trees
        if tree.gateway in roots
        for node, parent in tree.parents.items()
    }
