"""The longest lifetime of a tiny mesh, by pricing every tree, on scipy's linear programs."""

from dataclasses import replace
from itertools import count, islice, product
from math import prod
from random import Random

import numpy as np
from scipy.optimize import linprog

from wakeplan.model.layouts import random_field
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.power import phase_powers_w
from wakeplan.model.timeliness import worst_timeliness
from wakeplan.planning.intervals import assign_intervals

KINDS = [
    ("ideal", False),
    ("telosb", False),
    ("telosb", True),
    ("telosb-lpl", True),
    ("mica", True),
]


def spanning_trees(network):
    senders = [node for node in network.nodes if node != "0"]
    trees = (
        Tree("0", dict(zip(senders, parents, strict=True)))
        for parents in product(*(network.uplinks[node] for node in senders))
    )
    return (tree for tree in trees if len(tree.outward()) == len(senders))


def small_field(nodes, profile, lossy, seed, most_trees):
    """Unlike costs and batteries, a choice of first hops, and few enough trees to try them all."""
    random, ranges = Random(seed), (25, 50) if lossy else (40, None)
    draws = count(10_000 * seed)
    while True:
        draw = next(draws)
        network = random_field(nodes, *ranges, side=35 * nodes**0.5, profile=profile, seed=draw)
        choices = prod(len(network.uplinks[node]) for node in network.nodes if node != "0")
        if len(network.links["0"]) not in (2, 3) or choices > 50 * most_trees:
            continue
        if (
            most_trees / 5
            <= len(list(islice(spanning_trees(network), most_trees + 1)))
            <= most_trees
        ):
            return network.with_nodes(
                replace(
                    node,
                    wake_cost_j=node.wake_cost_j * random.uniform(0.5, 2),
                    energy_j=node.energy_j * random.uniform(0.5, 1),
                )
                for node in network.nodes.values()
            )


def _late(network, tree, options):
    phase = Phase(trees=(tree,), intervals=assign_intervals(network, [tree], options))
    routes = worst_timeliness(network, [phase], options.deadline_s, options.confidence)
    return {node for node, route in routes.items() if not route.served}


def best_lifetime_s(network, options):
    """With any number of phases. None if no tree serves every node."""
    trees = [tree for tree in spanning_trees(network) if not _late(network, tree, options)]
    if not trees:
        return None
    ids = [node for node in network.nodes if node != "0"]
    energy_j = np.array([network.nodes[node].energy_j for node in ids])
    columns, sources = [], []

    def extended(priced, duals):
        prices = dict(zip(ids, (duals + 1e-5) / energy_j * energy_j.max(), strict=True))
        for index in priced:
            intervals = assign_intervals(network, [trees[index]], options, prices)
            powers_w = phase_powers_w(network, Phase(trees=(trees[index],), intervals=intervals))
            columns.append([powers_w[node] for node in ids] / energy_j)
            sources.append(index)
        unit = np.max(columns[0])
        result = linprog(-np.ones(len(columns)), np.transpose(columns) / unit, np.ones(len(ids)))
        used = {sources[column] for column in np.flatnonzero(result.x)}
        return -result.fun / unit, used, (duals + result.ineqlin.marginals / result.fun) / 2

    duals, before_s = np.full(len(ids), 1 / len(ids)), 0.0
    while True:
        life_s, used, duals = extended(range(len(trees)), duals)
        # Between passes over all trees, those in use settle the prices.
        for _ in range(10):
            life_s, used, duals = extended(used, duals)
        if life_s < before_s * (1 + 2e-4):
            return life_s
        before_s = life_s
