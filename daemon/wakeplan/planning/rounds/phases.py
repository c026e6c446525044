"""Turns trees and their counts of rounds into the phases of a plan."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.plan import Phase
from wakeplan.model.rounds import round_costs_j
from wakeplan.planning.forests import forest_trees
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.rounds.problem import RoundTree, names_events, rounds_problem, rounds_within
from wakeplan.planning.strategy import Proposal, Task

# Whole rounds for each tree, in the order of use; infinite if the tree drains no battery.
Counts = Mapping[RoundTree, float]


class PhaseBook:
    """A task's problem, with the phase and the true costs of each tree, worked out once."""

    def __init__(self, task: Task) -> None:
        self.problem = rounds_problem(task.network)
        self._network, self._options = task.network, task.options
        self._phases: dict[RoundTree, Phase] = {}
        self._costs_j: dict[RoundTree, Floats] = {}

    @property
    def trees(self) -> list[RoundTree]:
        """Every tree whose costs were asked for."""
        return list(self._costs_j)

    def costs_j(self, tree: RoundTree) -> Floats:
        """What a round costs each node. Only under strobing does that take the intervals."""
        if tree not in self._costs_j:
            if self._network.radio.strobe_power_w:
                by_id = round_costs_j(self._network, self._phase(tree))
                self._costs_j[tree] = np.array([by_id[node] for node in self.problem.ids])
            else:
                self._costs_j[tree] = self.problem.least_costs_j(tree)
        return self._costs_j[tree]

    def rounds(self, tree: RoundTree, left_j: Floats | None = None) -> float:
        """How long `tree` alone would last on `left_j`, or on all the energy there is."""
        energy_j = self.problem.energy_j if left_j is None else left_j
        return float(rounds_within(energy_j, self.costs_j(tree)).min())

    def proposal(self, counts: Counts, bound: float = inf) -> Proposal:
        """`counts` needs a tree even if it has no rounds, since the mesh still needs routes."""
        total = sum(counts.values())
        if total == inf:
            endless = self._counted(max(counts, key=counts.__getitem__), 0, 1.0)
            return Proposal((replace(endless, rounds=None),), reach="any")
        phases = tuple(
            self._counted(tree, rounds, rounds / total) for tree, rounds in counts.items() if rounds
        )
        return Proposal(
            phases or (self._counted(next(iter(counts)), 0, 1.0),),
            bound=bound if bound < inf else None,
            objective="rounds",
            reach="any",
        )

    def _counted(self, tree: RoundTree, rounds: float, share: float) -> Phase:
        phase = replace(self._phase(tree), rounds=int(rounds), share=share)
        # Without named sources every mote is one, and those out of reach are listed as unserved.
        return phase if names_events(self._network) else replace(phase, sources=None)

    def _phase(self, tree: RoundTree) -> Phase:
        if tree not in self._phases:
            network, problem, ids = self._network, self.problem, self.problem.ids
            parents = {ids[problem.sender[k]]: ids[problem.receiver[k]] for k in tree.links}
            trees = tuple(forest_trees(network, network.gateways, parents))
            self._phases[tree] = Phase(
                intervals=assign_intervals(network, trees, self._options),
                trees=trees,
                sources=tuple(ids[source] for source in tree.sources),
            )
        return self._phases[tree]
