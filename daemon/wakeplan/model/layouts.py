"""Networks made from positions, and random fields of them."""

from collections.abc import Mapping
from random import Random

from wakeplan.errors import InputError
from wakeplan.model.network import Network
from wakeplan.model.profiles import DEFAULT_PROFILE, profile_named

_MAX_DRAWS = 200


def disc_links(
    positions: Mapping[str, tuple[float, float]], clear_range: float, max_range: float | None = None
) -> dict[tuple[str, str], float]:
    """Links whose prr is 1 up to `clear_range` and falls in a straight line to 0 at `max_range`."""
    import numpy as np
    from scipy.spatial import KDTree

    ids = list(positions)
    points = np.array([positions[node] for node in ids], dtype=float).reshape(-1, 2)
    # The margin keeps a grid's neighbours in range when rounding puts them a hair outside it.
    pairs = KDTree(points).query_pairs(
        (max_range or clear_range) * (1 + 1e-9), output_type="ndarray"
    )
    pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]
    ratios = np.ones(len(pairs))
    if max_range is not None and max_range > clear_range:
        distances = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
        ratios = np.clip((max_range - distances) / (max_range - clear_range), 0, 1)
    prr = {}
    firsts, seconds = np.array(ids, dtype=object)[pairs.T].tolist()
    for first, second, ratio in zip(firsts, seconds, ratios.tolist(), strict=True):
        if ratio > 0:
            prr[first, second] = prr[second, first] = ratio
    return prr


def random_field(
    count: int,
    clear_range: float,
    max_range: float | None = None,
    *,
    side: float = 100.0,
    gateways: int = 1,
    mains: bool = True,
    profile: str = DEFAULT_PROFILE,
    seed: int = 0,
) -> Network:
    """A connected mesh of nodes at random on a square. The first nodes are its gateways."""
    hardware, random = profile_named(profile), Random(seed)
    for _ in range(_MAX_DRAWS):
        positions = {
            str(i): (random.uniform(0, side), random.uniform(0, side)) for i in range(count)
        }
        nodes = {
            node: hardware.node(node, x=x, y=y, gateway=i < gateways, mains=mains and i < gateways)
            for i, (node, (x, y)) in enumerate(positions.items())
        }
        prr = disc_links(positions, clear_range, max_range)
        network = Network(hardware.radio, nodes, prr, profile)
        if len(network.reachable_from("0")) == count:
            return network
    raise InputError(f"{count} nodes with range {clear_range:g} are too few to connect the field")
