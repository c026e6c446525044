"""The setting of both papers of Cohen and Kapchits: nodes at random on 100 x 100, perfect links.

A wake-up costs 1, so a node's power is its wake-up frequency, and the gateways sleep too.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from wakeplan.model.layouts import random_field
from wakeplan.model.network import Network
from wakeplan.planning.classic import dominating_trees, limited_intervals, shortest_trees
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.retirement import stints

OPTIONS = PlanOptions(deadline_s=100.0)
RANGE_LABEL = "transmission range (field: 100 x 100)"
ROUTINGS = {"bfs": shortest_trees, "cds": dominating_trees}

_THRESHOLD = 0.2
# "Fixed and small": a hundredth of what the least busy relay draws.
_LEAF_POWER_W = 0.01 / OPTIONS.deadline_s
# A gateway cannot retire, so with a node's battery it would decide every lifetime.
_GATEWAY_ENERGY_J = 1e18


def field(nodes: int, radio_range: float, seed: int, gateways: int = 1) -> Network:
    """A seed gives the same field whatever the number of gateways, which are its first nodes."""
    return random_field(
        nodes, radio_range, gateways=gateways, mains=False, profile="ideal", seed=seed
    )


def total_frequency_hz(intervals: Mapping[str, float]) -> float:
    return sum(1 / interval_s for interval_s in intervals.values())


def rotation_lifetime_s(
    network: Network,
    routing: str,
    options: PlanOptions,
    *,
    limit_factor: float | None = None,
    relay_level: float = _THRESHOLD,
) -> float:
    """The papers' lifetime: relays retire at 20%, and it ends when no tree can be built."""
    network = network.with_nodes(
        replace(
            node,
            base_power_w=_LEAF_POWER_W,
            energy_j=_GATEWAY_ENERGY_J if node.gateway else node.energy_j,
        )
        for node in network.nodes.values()
    )
    waking = partial(limited_intervals, options=options, limit_factor=limit_factor)
    turns = stints(network, options, ROUTINGS[routing], waking, _THRESHOLD, relay_level)
    return max(stint.end_s for stint in turns)
