"""Finds the phase that is cheapest at given prices, and judges it by the model's own formulas."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial, reduce
from random import Random
from typing import NamedTuple

import numpy as np

from wakeplan.model.arrays import Flags, Floats
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.power import phase_powers_w
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.forests import (
    Roots,
    forest_trees,
    joined_parents,
    root_groups,
    shortest_forest,
)
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.intervals.hops import late_nodes
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.repair import repair_late
from wakeplan.planning.search.mesh import Mesh
from wakeplan.planning.search.records import NONE, Indices
from wakeplan.planning.search.space import Anchor, ForestSpace
from wakeplan.planning.search.threads import on_all_cores
from wakeplan.planning.search.waits import USUAL_CAUTION

Forests = tuple[Indices, ...]
Heat = tuple[float, float]
Anchors = tuple[Anchor, ...]

# A relay that is awake for another tree costs only what this tree adds. Cost grows as the root of
# the load, so a second equal load adds sqrt(2) - 1 of it, as a wake-up this much cheaper would.
_SHARED_RELAY_PRICE = 0.2
# Up to so many faults, or this share of the nodes, are repaired where they are.
_FEW_FAULTS, _FEW_FAULTS_SHARE = 3, 0.02
# A repair is a short, cool search around the nodes that lost their route.
_MEND_RELUCTANCE = 0.2
_MEND_HEAT = (0.05, 0.005)
_MEND_MOVES, _MEND_MOVES_PER_NODE = (1000, 4000), 100


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A forest for each group of roots, with the search's estimate of each node's power."""

    forests: Forests
    powers_w: Floats
    relays: Flags


class Job(NamedTuple):
    """One search. With `anchors` it weighs each change of parent from the trees in force."""

    forests: Forests
    prices: Floats
    moves: int = 0
    heat: Heat = (1.0, 1.0)
    anchors: Anchors | None = None


def _first_hops(trees: Sequence[Tree], roots: Roots) -> dict[str, str]:
    """The forest of these roots, in which a node with a path has the first hop as its parent."""
    hops = [
        Tree(tree.gateway, {**tree.parents, **{n: way[0] for n, way in tree.paths.items()}})
        for tree in trees
    ]
    return joined_parents(hops, roots)


class Searcher:
    """The search on one network. Its random numbers follow from the seed and the calls made."""

    def __init__(self, network: Network, options: PlanOptions) -> None:
        self.network, self.options, self.mesh = network, options, Mesh(network)
        self._random = Random(options.seed)
        self.shortest_trees = shortest_trees(network, options)
        self._late = self._late_on(self.shortest_trees)
        self._spaces = list(self._laid_out(USUAL_CAUTION))
        trees_on = np.sum([space.members for space in self._spaces], axis=0)
        self._rates_hz = self.mesh.rate_hz / np.maximum(trees_on, 1)
        self.size = int(np.count_nonzero(trees_on))
        self.few_faults = max(_FEW_FAULTS, _FEW_FAULTS_SHARE * self.size)

    def _laid_out(self, caution: float) -> Iterator[ForestSpace]:
        network = self.network
        for roots in root_groups(network, self.options.reach):
            parents = joined_parents(self.shortest_trees, roots)
            if len(roots) < len(network.gateways):
                parents = shortest_forest(network, roots) | parents
            yield ForestSpace(self.mesh, self.options, roots, parents, caution)

    def forked(self, caution: float = USUAL_CAUTION) -> "Searcher":
        """A searcher for another thread, with random numbers of its own.

        `caution` is how much losses between relays weigh. With another, forests mean other trees.
        """
        fork = copy(self)
        fork._random = Random(self._random.getrandbits(64))
        if caution != USUAL_CAUTION:
            fork._spaces = list(self._laid_out(caution))
        return fork

    def forests_like(self, trees: Sequence[Tree]) -> Forests:
        """A start for the search from trees that may have been made for another mesh."""
        return tuple(space.mended(_first_hops(trees, space.roots)) for space in self._spaces)

    def anchors_at(self, trees: Sequence[Tree], reluctance: float) -> Anchors:
        """Holds a search near these trees: changing every parent must save `reluctance`."""
        return tuple(
            Anchor(space.links_of(_first_hops(trees, space.roots)), reluctance)
            for space in self._spaces
        )

    def damage(self, trees: Sequence[Tree]) -> int:
        """The deaths, joins and lost links since these trees fitted, or else who must now move."""
        uplinks, mesh = self.network.uplinks, self.mesh
        faults, displaced = set[str](), 0
        for space in self._spaces:
            parents = _first_hops(trees, space.roots)
            # An orphan counts with its parent, and a gateway joins a tree only to relay.
            faults.update(
                node
                for node, parent in parents.items()
                if node not in uplinks or (parent in uplinks and parent not in uplinks[node])
            )
            senders = np.flatnonzero(space.members & ~mesh.gateway).tolist()
            faults |= {mesh.ids[index] for index in senders} - parents.keys()
            if not faults:
                displaced += len(space.displaced(parents))
        return len(faults) or displaced

    def improve(
        self, forests: Forests, prices: Floats, moves: int = 0, heat: Heat = (1.0, 1.0)
    ) -> Candidate:
        """Anneals each forest in turn. With no moves, it only fits the intervals to the prices."""
        return self.improve_all([Job(forests, prices, moves, heat)])[0]

    def improve_all(self, jobs: Iterable[Job]) -> list[Candidate]:
        """Does these jobs on all cores. The results are those of doing them one by one."""
        jobs = list(jobs)
        calls = [partial(self._improved, job, self._random.getrandbits(64)) for job in jobs]
        return on_all_cores(calls) if any(job.moves for job in jobs) else [call() for call in calls]

    def mend(self, trees: Sequence[Tree], prices: Floats) -> Candidate:
        """Fits trees that were made for a slightly different mesh, and changes few parents."""
        anchors, moves = [], 0
        for space, anchor in zip(
            self._spaces, self.anchors_at(trees, _MEND_RELUCTANCE), strict=True
        ):
            focus = space.displaced(_first_hops(trees, space.roots))
            anchors.append(anchor._replace(focus=focus))
            if len(focus):
                moves += int(np.clip(_MEND_MOVES_PER_NODE * len(focus), *_MEND_MOVES))
        job = Job(self.forests_like(trees), prices, moves, _MEND_HEAT, tuple(anchors))
        return self.improve_all([job])[0]

    def _improved(self, job: Job, seed: int) -> Candidate:
        forests, prices, moves, heat, _ = job
        anchors = job.anchors or (None,) * len(forests)
        found, mesh = list(forests), self.mesh
        wake_prices = prices
        if len(found) > 1:
            awake = [self._relays(*pair) for pair in zip(self._spaces, found, strict=True)]
            for index, space in enumerate(self._spaces if moves else ()):
                shared = np.sum(awake, axis=0) > awake[index]
                wake_prices = np.where(shared, _SHARED_RELAY_PRICE * prices, prices)
                found[index] = space.search(
                    found[index],
                    prices,
                    wake_prices,
                    self._rates_hz,
                    moves // len(found),
                    heat,
                    seed,
                    anchors[index],
                )[0]
                awake[index] = self._relays(space, found[index])
            wake_prices, moves = prices / np.maximum(np.sum(awake, axis=0), 1), 0
        results = [
            space.search(forest, prices, wake_prices, self._rates_hz, moves, heat, seed, anchor)
            for space, forest, anchor in zip(self._spaces, found, anchors, strict=True)
        ]
        intervals_s = reduce(np.minimum, (intervals_s for _, intervals_s, _ in results))
        powers_w = mesh.base_power_w + mesh.wake_cost_j / np.maximum(intervals_s, 1e-300)
        for space, (forest, _, sent_hz) in zip(self._spaces, results, strict=True):
            powers_w += space.traffic_powers_w(forest, intervals_s, sent_hz)
        return Candidate(tuple(each[0] for each in results), powers_w, intervals_s < np.inf)

    @staticmethod
    def _relays(space: ForestSpace, forest: Indices) -> Flags:
        return np.bincount(space.parents_in(forest) + 1, minlength=len(forest) + 1)[1:] > 0

    def trees_of(self, forests: Forests) -> tuple[Tree, ...]:
        """These forests by name. They can serve all whom the shortest routes serve."""
        ids, trees = self.mesh.ids, list[Tree]()
        for space, forest in zip(self._spaces, forests, strict=True):
            above = space.parents_in(forest).tolist()
            parents = {node: ids[up] for node, up in zip(ids, above, strict=True) if up != NONE}
            trees += forest_trees(self.network, space.roots, parents)
        if self._late_on(trees) <= self._late:
            return tuple(trees)
        repaired = repair_late(self.network, trees, self.options)
        return repaired if self._late_on(repaired) <= self._late else self.shortest_trees

    def _late_on(self, trees: Sequence[Tree]) -> set[str]:
        return late_nodes(self.network, trees, self.options)

    def phase_of(self, trees: tuple[Tree, ...], prices: Floats | None = None) -> Phase:
        """These trees with intervals that the full model allows."""
        named = None if prices is None else dict(zip(self.mesh.ids, prices.tolist(), strict=True))
        return Phase(
            intervals=assign_intervals(self.network, trees, self.options, named), trees=trees
        )

    def powers_w(self, phase: Phase) -> Floats:
        """Each node's power by the model, and 0 on mains."""
        powers_w = phase_powers_w(self.network, phase)
        return np.array([powers_w.get(node, 0.0) for node in self.mesh.ids])
