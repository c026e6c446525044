"""The batteries that routing can spare, and what it costs to route through each.

Costs are whole numbers of any size. 1 / (1 - x)^50 spans hundreds of digits, and in a float one
tired node would hide every other on its route.
"""

from collections.abc import Mapping
from math import log2

from wakeplan.model.network import Network
from wakeplan.planning.routing.settings import StepSettings

_EMPTY_SHARE = 1e-9
_LEAST_SHARE = 1e-12
# Enough to tell batteries apart, and too few for rounding errors to decide between equals.
_COST_BITS = 32


def live_batteries_j(network: Network) -> dict[str, float]:
    """The batteries that are not yet empty. An empty one would make all plans equally short."""
    energies_j = {node.id: node.energy_j for node in network.nodes.values() if not node.mains}
    least_j = _EMPTY_SHARE * max(energies_j.values(), default=0.0)
    return {node: energy_j for node, energy_j in energies_j.items() if energy_j > least_j}


def node_costs(
    network: Network, used: Mapping[str, float], settings: StepSettings
) -> dict[str, int]:
    """The paper's d(x) for each node, in a common unit, from the share x used of each live battery.

    A node on mains costs nothing, and an empty one more than any route around it.
    """
    if settings.cost == "used":
        bases = {node: max(x, _LEAST_SHARE) for node, x in used.items()}
    else:
        bases = {node: 1 / max(1 - x, _LEAST_SHARE) for node, x in used.items()}
    least = min(bases.values(), default=1.0)
    costs = {}
    for node, base in bases.items():
        whole, fraction = divmod(settings.power * log2(base / least), 1)
        costs[node] = round(2 ** (_COST_BITS + fraction)) << int(whole)
    empty = max(costs.values(), default=1) << _COST_BITS
    return {n.id: 0 if n.mains else costs.get(n.id, empty) for n in network.nodes.values()}
