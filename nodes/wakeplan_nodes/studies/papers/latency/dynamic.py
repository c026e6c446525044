"""Section 4: five sources in one corner of a square report to a sink in the opposite one."""

from dataclasses import replace
from itertools import pairwise
from random import Random
from statistics import fmean

import numpy as np

from wakeplan.model.layouts import disc_links
from wakeplan.model.network import Network
from wakeplan.model.profiles import profile_named
from wakeplan.planning.gathering.settings import ReroutingSettings
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.strategy import Task
from wakeplan_nodes.studies.study import Point

_RANGE_M = 5.0
_SENSING_RANGE_M = 2.0
_SOURCES = 5
_ELECTRONICS_J = 570e-9 / 2
_BETA = 740e-9 / _RANGE_M**2
# The paper gives no battery. This one lasts few events, each of which is an integer program.
_BATTERY_J = 5e-6


def _square(sensors: int, side_m: float, seed: int) -> Network:
    """Drawn again until every source reaches the sink."""
    hardware, random = profile_named("ideal"), Random(seed)
    costs = {"tx_cost_j": _ELECTRONICS_J, "rx_cost_j": _ELECTRONICS_J, "wake_cost_j": 0.0}
    while True:
        positions = {"sink": (side_m, side_m)}
        for index in range(sensors):
            within_m = _RANGE_M if index < _SOURCES else side_m
            positions[str(index)] = random.uniform(0, within_m), random.uniform(0, within_m)
        nodes = {
            node: hardware.node(
                node, x=x, y=y, gateway=node == "sink", energy_j=_BATTERY_J, **costs
            )
            for node, (x, y) in positions.items()
        }
        sources = [replace(nodes[str(index)], covers=("event",)) for index in range(_SOURCES)]
        network = Network(hardware.radio, nodes, disc_links(positions, _RANGE_M), hardware.name)
        if network.reachable_from("sink").issuperset(source.id for source in sources):
            return network.with_nodes(sources)


def _covered(network: Network, sensors: list[str], side_m: float) -> float:
    """The share of the square that these sensors watch, on a fine grid."""
    x, y = np.meshgrid(*[np.linspace(0, side_m, 120)] * 2)
    watched = np.zeros(x.shape, dtype=bool)
    for node in map(network.nodes.__getitem__, sensors):
        watched |= np.hypot(x - (node.x or 0), y - (node.y or 0)) <= _SENSING_RANGE_M
    return float(watched.mean())


def lifetime(point: Point, seed: int) -> dict[str, float]:
    from wakeplan.planning.gathering.rerouting import Rerouting, energy_first
    from wakeplan.planning.gathering.slot_program import fastest_slots

    network = _square(point["sensors"], point["side_m"], seed)
    task = Task(network, PlanOptions(deadline_s=60, seed=seed))
    method = {"r2ob-latency": fastest_slots, "r2ob-energy": energy_first}[point["strategy"]]
    events = list(Rerouting(task, ReroutingSettings(events=1000, beta=_BETA), method).outcomes())
    slots = [len(event.phase.slots or ()) for event in events]
    spent_j = {node: sum(event.spent_j[node] for event in events) for node in events[0].spent_j}
    # A sensor is spent once it cannot pay for the electronics to pass one packet on.
    alive = [node for node in spent_j if _BATTERY_J - spent_j[node] >= 2 * _ELECTRONICS_J]
    coverage = [_covered(network, nodes, point["side_m"]) for nodes in (alive, list(spent_j))]
    return {
        "events": len(events),
        "slots": fmean(slots),
        "energy_uj": 1e6 * sum(spent_j.values()) / len(events),
        "coverage": 100 * coverage[0] / coverage[1],
        "latency_drops": sum(later < earlier for earlier, later in pairwise(slots)),
    }
