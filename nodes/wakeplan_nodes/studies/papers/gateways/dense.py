"""Shortest-path trees on fields too dense to be held link by link.

2,000 nodes at range 40 have over a million links. SciPy finds the same trees as `bfs` on the bare
matrix, many times sooner, and the network keeps only the links that they use.
"""

from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.model.profiles import profile_named


def dense_field(
    nodes: int, radio_range: float, seed: int, gateways: int
) -> tuple[Network, tuple[Tree, ...]]:
    """A connected field, and a spanning tree for each of its first nodes."""
    import numpy as np
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order
    from scipy.spatial.distance import cdist

    random = np.random.default_rng(seed)
    while True:
        points = random.uniform(0, 100, (nodes, 2))
        graph = csr_array(cdist(points, points) <= radio_range, dtype=float)
        if len(breadth_first_order(graph, 0, return_predecessors=False)) == nodes:
            break
    trees = []
    for root in range(gateways):
        order, parents = breadth_first_order(graph, root)
        trees.append(Tree(str(root), {str(node): str(parents[node]) for node in order[1:]}))

    ideal = profile_named("ideal")
    members = {
        str(i): ideal.node(str(i), x=x, y=y, gateway=i < gateways, mains=False)
        for i, (x, y) in enumerate(points.tolist())
    }
    prr = {pair: 1.0 for tree in trees for hop in tree.hops for pair in (hop, hop[::-1])}
    return Network(ideal.radio, members, prr, ideal.name), tuple(trees)
