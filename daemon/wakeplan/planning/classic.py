"""The two routings of Cohen and Kapchits: shortest paths, and a connected dominating set."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import msgspec

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.planning.dominating import dominating_forest
from wakeplan.planning.forests import Roots, forest_trees, root_groups, shortest_forest
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.repair import repair_late
from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task

Routing = Callable[[Network, PlanOptions], tuple[Tree, ...]]


class ClassicSettings(Settings, frozen=True):
    """No relay wakes more than `limit_factor` times as often as under `uniform` intervals."""

    limit_factor: Annotated[float, msgspec.Meta(ge=1)] | None = None


def shortest_trees(network: Network, options: PlanOptions) -> tuple[Tree, ...]:
    """A tree for each gateway, on the routes of fewest expected transmissions that are in time."""
    return _trees(network, options, lambda roots: shortest_forest(network, roots, lambda p: 1 / p))


def dominating_trees(network: Network, options: PlanOptions) -> tuple[Tree, ...]:
    """A tree for each gateway, through few relays."""
    return _trees(
        network, options, lambda roots: dominating_forest(network, roots, options.confidence)
    )


def _trees(
    network: Network, options: PlanOptions, forest: Callable[[Roots], dict[str, str]]
) -> tuple[Tree, ...]:
    groups = root_groups(network, options.reach)
    trees = [tree for roots in groups for tree in forest_trees(network, roots, forest(roots))]
    return repair_late(network, trees, options)


def _limited(
    network: Network, trees: tuple[Tree, ...], options: PlanOptions, factor: float
) -> Network:
    """The network with the papers' cap on each relay: `factor` times the equal frequency."""
    equal = assign_intervals(network, trees, replace(options, intervals="uniform"))
    relays = [network.nodes[node] for node, interval_s in equal.items() if interval_s]
    return network.with_nodes(
        replace(
            node,
            max_wake_power_w=min(node.max_wake_power_w, factor * node.wake_cost_j / equal[node.id]),
        )
        for node in relays
    )


def _strategy(summary: str, routing: Routing) -> Strategy[ClassicSettings]:
    def propose(task: Task, settings: ClassicSettings) -> Proposal:
        network, options = task.network, task.options
        trees = routing(network, options)
        task.progress(0.3)
        if settings.limit_factor is not None and options.intervals != "uniform":
            network = _limited(network, trees, options, settings.limit_factor)
        intervals = assign_intervals(network, trees, options)
        task.progress(0.8)
        return Proposal((Phase(intervals=intervals, trees=trees),))

    return Strategy(summary, propose, ClassicSettings)


BFS = _strategy("Routes of fewest expected transmissions, as in CTP and RPL.", shortest_trees)
CDS = _strategy("Routes through a weighted connected dominating set.", dominating_trees)
