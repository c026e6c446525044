"""One field's numbers, for each experiment. More gateways always add to the same first ones."""

from dataclasses import replace
from statistics import fmean

from wakeplan.planning.failures import cut_off_by
from wakeplan.planning.intervals import assign_intervals
from wakeplan_nodes.studies.papers._cohen_kapchits import (
    OPTIONS,
    ROUTINGS,
    field,
    rotation_lifetime_s,
    total_frequency_hz,
)
from wakeplan_nodes.studies.papers.gateways.dense import dense_field
from wakeplan_nodes.studies.study import Point

MERGED_TREES = (2, 4, 6, 10)
TREES = (1, 2, 3, 4, 5)

_MERGED = replace(OPTIONS, intervals="merged")
_LONG_DEADLINE_S = 500.0
_RELAY_LEVEL = 0.3


def merging(point: Point, seed: int) -> dict[str, float]:
    """The energy of merged frequencies over that of exact ones, by the number of trees."""
    network, trees = dense_field(point["nodes"], point["range"], seed, max(MERGED_TREES))
    return {
        f"ratio_{count}": total_frequency_hz(assign_intervals(network, trees[:count], _MERGED))
        / total_frequency_hz(assign_intervals(network, trees[:count], OPTIONS))
        for count in MERGED_TREES
    }


def deadlines(point: Point, seed: int) -> dict[str, float]:
    """The mean frequency of all nodes, by how many of five trees have the long deadline."""
    network, trees = dense_field(point["nodes"], point["range"], seed, len(TREES))
    means_hz = []
    for count in (0, *TREES):
        relaxed = network.with_nodes(
            replace(network.nodes[tree.gateway], deadline_s=_LONG_DEADLINE_S)
            for tree in trees[:count]
        )
        intervals = assign_intervals(relaxed, trees, _MERGED)
        means_hz.append(total_frequency_hz(intervals) / point["nodes"])
    return {f"mean_hz_{count}": mean_hz for count, mean_hz in enumerate(means_hz)} | {
        "short_over_long": means_hz[0] / means_hz[-1],
        "first_gap_over_last": (means_hz[0] - means_hz[1]) / (means_hz[-2] - means_hz[-1]),
    }


def routings(point: Point, seed: int) -> dict[str, float]:
    """The mean frequency of all nodes and the number of relays, under each routing."""
    network = field(point["nodes"], point["range"], seed, point["trees"])
    measures: dict[str, float] = {}
    for name, routing in ROUTINGS.items():
        intervals = assign_intervals(network, routing(network, OPTIONS), _MERGED)
        measures[f"{name}_mean_hz"] = total_frequency_hz(intervals) / point["nodes"]
        measures[f"{name}_relays"] = len(intervals)
    return measures | {
        "frequency_ratio": measures["cds_mean_hz"] / measures["bfs_mean_hz"],
        "relay_ratio": measures["cds_relays"] / measures["bfs_relays"],
    }


def failure(point: Point, seed: int) -> dict[str, float]:
    """The nodes lost with a neighbour of the first gateway, itself included, by number of trees.

    The paper draws one neighbour; this takes the mean and the worst of them all.
    """
    _, trees = dense_field(point["nodes"], point["range"], seed, len(TREES))
    first, relays, measures = trees[0], trees[0].receivers, {}
    neighbours = [node for node, parent in first.parents.items() if parent == first.gateway]
    for count in TREES:
        lost = [1 + len(cut_off_by(n, trees[:count])) if n in relays else 1 for n in neighbours]
        measures[f"mean_{count}"], measures[f"worst_{count}"] = fmean(lost), max(lost)
    return measures


def lifetime(point: Point, seed: int) -> dict[str, float]:
    """The lifetime with each number of gateways, as a share of that with one."""
    lives_s = [
        rotation_lifetime_s(
            field(point["nodes"], point["range"], seed, count),
            point["routing"],
            _MERGED,
            relay_level=_RELAY_LEVEL,
        )
        for count in TREES
    ]
    return {f"share_{n}": life_s / lives_s[0] for n, life_s in zip(TREES, lives_s, strict=True)}
