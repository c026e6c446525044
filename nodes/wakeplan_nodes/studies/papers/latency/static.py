"""Section 3: split routes on a disc of radius 1 with the sink at its centre."""

from functools import lru_cache
from math import cos, hypot, sin, tau
from random import Random
from typing import NamedTuple

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.layouts import disc_links
from wakeplan.model.network import Network
from wakeplan.model.profiles import profile_named
from wakeplan_nodes.studies.study import Point

_RING_WIDTH = 0.2
# A link that takes less of a sensor's own traffic is the solver's noise.
_LEAST_TRAFFIC = 1e-6


class _Routing(NamedTuple):
    """For each sensor that reaches the sink."""

    energies: Floats
    next_hops: Floats
    distances: Floats


def disc_positions(sensors: int, seed: int) -> dict[str, tuple[float, float]]:
    random = Random(seed)
    polar = [(random.random() ** 0.5, random.uniform(0, tau)) for _ in range(sensors)]
    placed = {str(i): (r * cos(angle), r * sin(angle)) for i, (r, angle) in enumerate(polar)}
    return {"sink": (0.0, 0.0)} | placed


def _disc(sensors: int, radio_range: float, seed: int) -> Network:
    hardware, positions = profile_named("ideal"), disc_positions(sensors, seed)
    nodes = {
        node: hardware.node(node, x=x, y=y, gateway=node == "sink", rate_hz=1.0)
        for node, (x, y) in positions.items()
    }
    return Network(hardware.radio, nodes, disc_links(positions, radio_range), hardware.name)


def _routing(network: Network, gamma: float) -> _Routing:
    from wakeplan.planning.countdown import Countdown
    from wakeplan.planning.gathering.balance import balance_of
    from wakeplan.planning.gathering.balance_flows import balanced_flows
    from wakeplan.planning.gathering.settings import BalanceSettings
    from wakeplan.planning.strategy import ignore_progress

    problem = balance_of(network, BalanceSettings(gamma=gamma))
    flows, arcs = balanced_flows(problem, Countdown(None), ignore_progress), problem.arcs
    senders = arcs.src[flows.used]
    sensors = [network.nodes[node] for node in arcs.ids[: arcs.motes]]
    return _Routing(
        np.bincount(senders, flows.traffic * problem.cost_j[flows.used]).astype(float),
        np.bincount(senders, flows.traffic > _LEAST_TRAFFIC).astype(float),
        np.array([hypot(sensor.x or 0, sensor.y or 0) for sensor in sensors]),
    )


@lru_cache(maxsize=128)
def _routing_at(sensors: int, radio_range: float, gamma: float, seed: int) -> _Routing:
    """Kept, since every ring of a disc is read from the same solution."""
    return _routing(_disc(sensors, radio_range, seed), gamma)


def extremes(point: Point, seed: int) -> dict[str, float]:
    network = _disc(point["sensors"], 1.0, seed)
    balanced, frugal = _routing(network, 1.0), _routing(network, 0.0)
    return {
        "peak_saving": frugal.energies.max() / balanced.energies.max(),
        "total_price": balanced.energies.sum() / frugal.energies.sum(),
        "at_peak": 100 * float(np.mean(balanced.energies > 0.999 * balanced.energies.max())),
        "one_hop": 100 * float(np.mean(balanced.next_hops == 1)),
        "two_hops": 100 * float(np.mean(balanced.next_hops == 2)),
        "three_hops": 100 * float(np.mean(balanced.next_hops == 3)),
    }


def spending(point: Point, seed: int) -> dict[str, float]:
    energies = _routing_at(point["sensors"], point["range"], point["gamma"], seed).energies
    peak, mean = energies.max(), energies.mean()
    return {"peak": peak, "mean": mean, "peak_over_mean": peak / mean}


def ring(point: Point, seed: int) -> dict[str, float]:
    routing = _routing_at(point["sensors"], 1.0, point["gamma"], seed)
    inside = np.abs(routing.distances - point["distance"]) <= _RING_WIDTH / 2
    return {"energy": routing.energies[inside].mean()} if inside.any() else {}
