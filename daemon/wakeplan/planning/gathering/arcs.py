"""The links that routes may use, as arrays: a thousand nodes in full range have a million."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from wakeplan.errors import InputError, quoted
from wakeplan.model.arrays import Flags, Floats, Ints
from wakeplan.model.network import Network


@dataclass(frozen=True, slots=True)
class Arcs:
    """`ids` has the `motes` that reach a gateway, then the gateways.

    Arcs are ordered by sender, and then by receiver.
    """

    ids: list[str]
    motes: int
    src: Ints
    dst: Ints
    success: Floats

    def only(self, kept: Flags) -> "Arcs":
        return replace(self, src=self.src[kept], dst=self.dst[kept], success=self.success[kept])

    def named(self, chosen: Iterable[int]) -> list[tuple[str, str]]:
        return [(self.ids[self.src[arc]], self.ids[self.dst[arc]]) for arc in chosen]

    def places(self, links: Iterable[tuple[str, str]]) -> Ints:
        """The reverse of `named`."""
        index, size = {node: place for place, node in enumerate(self.ids)}, len(self.ids)
        keys = [index[src] * size + index[dst] for src, dst in links]
        return np.searchsorted(self.src * size + self.dst, keys)

    def graph(self, lengths: Floats) -> csr_array:
        """The arcs as scipy takes them, with the senders as rows. A length of 0 stays an arc."""
        size = len(self.ids)
        ends = self.src.astype(np.int32), self.dst.astype(np.int32)
        return csr_array((lengths, ends), shape=(size, size))

    def shortest_routes(self, lengths: Floats) -> tuple[Floats, Ints]:
        """Each node's distance to the nearest gateway, and the arcs of those routes."""
        gateways = np.arange(self.motes, len(self.ids))
        distances, parents, _ = dijkstra(
            self.graph(lengths).T, indices=gateways, min_only=True, return_predecessors=True
        )
        return distances, np.flatnonzero(parents[self.src] == self.dst)

    def least_for_each_sender(self, values: Floats, count: int) -> Ints:
        starts = np.searchsorted(self.src, np.arange(self.motes + 1)).tolist()
        return np.concatenate(
            [
                starts[mote]
                + values[starts[mote] : starts[mote + 1]].argsort(kind="stable")[:count]
                for mote in range(self.motes)
            ]
        )


def arcs_of(network: Network) -> Arcs:
    reachable = network.within_reach()
    motes = [
        node.id for node in network.nodes.values() if node.id in reachable and not node.gateway
    ]
    ids = [*motes, *network.gateways]
    index = dict.fromkeys(network.nodes, -1) | {node: place for place, node in enumerate(ids)}
    uplinks = [network.uplinks[mote] for mote in motes]
    src = np.repeat(np.arange(len(motes)), [len(parents) for parents in uplinks])
    dst = np.fromiter(map(index.__getitem__, chain.from_iterable(uplinks)), np.intp, len(src))
    success = np.fromiter(chain.from_iterable(p.values() for p in uplinks), float, len(src))
    order = np.argsort(src * len(ids) + dst, kind="stable")
    order = order[dst[order] >= 0]
    return Arcs(ids, len(motes), src[order], dst[order], success[order])


def radiated_j(network: Network, arcs: Arcs, alpha: float, beta: float) -> Floats:
    """What a packet radiates on each arc, over all its tries."""
    if not (alpha and beta and arcs.motes):
        return beta / arcs.success
    nodes = [network.nodes[node] for node in arcs.ids]
    for node in nodes:
        if node.x is None or node.y is None:
            raise InputError(
                f"node {quoted(node.id)} has no x and y, and this strategy prices a link by its "
                "length: give positions, or --set alpha=0 to price all lengths alike"
            )
    x, y = np.array([(node.x, node.y) for node in nodes], dtype=float).T
    with np.errstate(over="ignore"):
        lengths = np.hypot(x[arcs.src] - x[arcs.dst], y[arcs.src] - y[arcs.dst])
        energies_j: Floats = beta * lengths**alpha / arcs.success
    if not np.isfinite(energies_j).all():
        raise InputError(f"distances to the power {alpha:g} overflow: give smaller coordinates")
    return energies_j
