"""The two routings of Cohen and Kapchits: shortest paths, and a connected dominating set."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Annotated

import msgspec

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.dominating import dominating_forest
from wakeplan.planning.forests import Roots, forest_trees, root_groups, shortest_forest
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.repair import repair_late
from wakeplan.planning.retirement import Routing, longest_schedule, stints
from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task

# Under a time limit, the rest is left for verifying the phases.
_REBUILDING_SHARE = 0.7
# Bounds the time and memory of a rotation: its phases hold no more routes than this in all.
_MAX_ROUTES = 2_000_000

_Level = Annotated[float, msgspec.Meta(gt=0, lt=1)]


class ClassicSettings(Settings, frozen=True):
    """No relay wakes more than `limit_factor` times as often as under `uniform` intervals.

    Trees are rebuilt whenever a relay is down to `threshold` of its battery, through nodes that
    have more than `relay_level` of theirs. That is the threshold unless it is given.
    """

    limit_factor: Annotated[float, msgspec.Meta(ge=1)] | None = None
    threshold: _Level | None = None
    relay_level: _Level | None = None

    def __post_init__(self) -> None:
        if self.relay_level is not None and self.relay_level < (self.threshold or inf):
            raise ValueError("relay_level needs a threshold that is no higher than it")


def shortest_trees(network: Network, options: PlanOptions) -> tuple[Tree, ...]:
    """A tree for each gateway, on the routes of fewest expected transmissions that are in time."""
    return _trees(network, options, partial(shortest_forest, network))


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


def limited_intervals(
    network: Network, trees: tuple[Tree, ...], options: PlanOptions, limit_factor: float | None
) -> dict[str, float]:
    """Intervals under the papers' cap on each relay: `limit_factor` times the equal frequency."""
    if limit_factor is not None and options.intervals != "uniform":
        equal_s = assign_intervals(network, trees, replace(options, intervals="uniform"))
        caps_w = {
            node: limit_factor * network.nodes[node].wake_cost_j / interval_s
            for node, interval_s in equal_s.items()
            if interval_s
        }
        network = network.with_nodes(
            replace(network.nodes[node], max_wake_power_w=cap_w)
            for node, cap_w in caps_w.items()
            if cap_w < network.nodes[node].max_wake_power_w
        )
    return assign_intervals(network, trees, options)


def _propose(routing: Routing, task: Task, settings: ClassicSettings) -> Proposal:
    network, options, threshold = task.network, task.options, settings.threshold
    waking = partial(limited_intervals, options=options, limit_factor=settings.limit_factor)
    if threshold is None:
        trees = routing(network, options)
        task.progress(0.3)
        return Proposal((Phase(intervals=waking(network, trees), trees=trees),))

    countdown = Countdown(options.time_limit_s, _REBUILDING_SHARE)
    relay_level = settings.relay_level or threshold
    turns, routes = [], 0
    for stint in stints(network, options, routing, waking, threshold, relay_level):
        turns.append(stint)
        routes += sum(len(tree.parents) for tree in stint.phase.trees)
        # How many will retire is not known ahead; it is seldom more than half.
        task.progress(min(0.8, 2 * stint.retired))
        if routes > _MAX_ROUTES or not countdown.left_s:
            break
    return Proposal(longest_schedule(turns))


BFS = Strategy(
    "Routes of fewest expected transmissions, as in CTP and RPL.",
    partial(_propose, shortest_trees),
    ClassicSettings,
)
CDS = Strategy(
    "Routes through a weighted connected dominating set.",
    partial(_propose, dominating_trees),
    ClassicSettings,
)
