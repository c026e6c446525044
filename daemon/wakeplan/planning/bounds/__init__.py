"""A proven limit on the lifetime, from what every plan must spend whichever routes it takes."""

from math import inf

from wakeplan.model.network import Network
from wakeplan.planning.bounds.cuts import wake_cuts
from wakeplan.planning.bounds.graph import Batteries, route_graphs
from wakeplan.planning.bounds.program import least_strain_hz
from wakeplan.planning.options import PlanOptions


def lifetime_bound(network: Network, options: PlanOptions) -> float:
    """Seconds that no valid plan outlasts if it serves the nodes that `bfs` serves; inf if none.

    It holds for any number of phases, and for paths as for trees. Phases that run in rounds merge
    their packets and pay by other rules, so it says nothing about them.
    """
    graphs = route_graphs(network, options)
    batteries = Batteries.of(network, graphs)
    if batteries.idle_strain_hz == inf:
        return 0.0
    cuts = wake_cuts(graphs, batteries)
    strain_hz = least_strain_hz(graphs, batteries, cuts)
    return 1 / strain_hz if strain_hz else inf
