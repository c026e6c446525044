"""A proven limit on the lifetime, from what every plan must spend whichever routes it takes."""

from math import inf

import numpy as np

from wakeplan.model.network import Network
from wakeplan.planning.bounds.cuts import wake_cuts
from wakeplan.planning.bounds.graph import Batteries, route_graphs
from wakeplan.planning.bounds.program import Strain, least_strain
from wakeplan.planning.options import PlanOptions


def lifetime_bound(network: Network, options: PlanOptions) -> float:
    """Seconds that no valid plan outlasts if it serves the nodes that `bfs` serves; inf if none.

    It holds for any number of phases, and for paths as for trees. Phases that run in rounds merge
    their packets and pay by other rules, so it says nothing about them.
    """
    strain_hz = _strain(network, options).proven_hz
    return 1 / strain_hz if strain_hz else inf


def bottlenecks(network: Network, options: PlanOptions) -> list[str]:
    """The batteries on which the bound rests, those that hold it down most first."""
    prices = dict(zip(network.nodes, _strain(network, options).prices.tolist(), strict=True))
    return sorted((node for node in prices if prices[node] > 0), key=lambda node: -prices[node])


def _strain(network: Network, options: PlanOptions) -> Strain:
    graphs = route_graphs(network, options)
    batteries = Batteries.of(network, graphs)
    if batteries.idle_strain_hz == inf:
        return Strain(inf, np.zeros(len(network.nodes)))
    return least_strain(graphs, batteries, wake_cuts(graphs, batteries))
