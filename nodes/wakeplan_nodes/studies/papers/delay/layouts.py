"""The paper's networks: Mica motes on a disc, a grid and a ring, around one sink on mains."""

from collections.abc import Mapping
from dataclasses import replace
from math import cos, pi, sin, sqrt, tau
from random import Random

from wakeplan.model.layouts import disc_links
from wakeplan.model.network import Network
from wakeplan.model.profiles import profile_named

_RADIUS = 100.0
# The paper's range is "slightly larger" than the least that connects the nodes.
_RANGE_MARGIN = 1.1


def disc(count: int, seed: int) -> Network:
    """Motes at random on a disc, with the sink at its centre."""
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import distance_matrix

    random = Random(seed)
    polar = [(_RADIUS * sqrt(random.random()), tau * random.random()) for _ in range(count - 1)]
    points = [(0.0, 0.0), *((r * cos(angle), r * sin(angle)) for r, angle in polar)]
    connecting = minimum_spanning_tree(distance_matrix(points, points)).max()
    return _network({str(i): point for i, point in enumerate(points)}, _RANGE_MARGIN * connecting)


def square_grid() -> Network:
    """7 x 7 nodes, each linked to the four nearest, with the sink in the middle."""
    points = sorted(((x, y) for x in range(-3, 4) for y in range(-3, 4)), key=any)
    return _network({str(i): point for i, point in enumerate(points)}, 1.0)


def ring() -> Network:
    """50 nodes, the sink among them, each linked to the two beside it."""
    count = 50
    points = {str(i): (sin(tau * i / count), cos(tau * i / count)) for i in range(count)}
    return _network(points, 2 * sin(pi / count))


def lopsided(network: Network) -> Network:
    """The same, with the motes on one side of the sink sending twice as often."""
    side = [node for node in network.nodes.values() if (node.x or 0.0) > 1e-9]
    return network.with_nodes(replace(node, rate_hz=2 * node.rate_hz) for node in side)


def _network(positions: Mapping[str, tuple[float, float]], radio_range: float) -> Network:
    mica = profile_named("mica")
    nodes = {i: mica.node(i, x=x, y=y, gateway=i == "0") for i, (x, y) in positions.items()}
    return Network(mica.radio, nodes, disc_links(positions, radio_range), mica.name)
