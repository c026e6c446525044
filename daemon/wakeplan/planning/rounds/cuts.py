"""A bound on the rounds for any number of events, as a linear program that grows by cuts.

Its variables count the rounds in which each node senses or receives and each link is used. Draw
these duties as arcs, from the events to a root behind the gateways. In each round every event has
a route, so the arcs that leave a set which holds an event and not the root are together used in at
least all rounds. Any choice of such cuts gives a true bound, and maximum flows find those broken.
"""

from collections.abc import Iterator, Mapping
from math import floor, inf

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from wakeplan.model.arrays import Flags, Floats, Ints
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.highs import Program
from wakeplan.planning.rounds.master import allowances
from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls

# Flows are whole numbers, and this much stands for all rounds.
_ALL = 1_000_000
_BROKEN = 0.999
# Cuts are sought between the program's solution and a real plan, where they are far deeper.
_PLAN_WEIGHT = 0.5
_NESTED_CUTS = 2
_EVENTS_CUT_AT_ONCE = 12
# The bound gives this share away to the solver's tolerances.
_SLACK = 1e-6
# The integer program has its tolls scaled up, and its effort limited in a way that repeats.
_SCALE, _MAX_BRANCHES = 1e4, 200
# Before it has cuts the program may be unbounded, so it stops at this many times the known rounds.
_MOST_GAIN = 1e3


class CutBound:
    """Bounds the plans that have more rounds than `known`, which must have some."""

    def __init__(self, problem: RoundsProblem, known: Mapping[RoundTree, float]) -> None:
        count, nodes = len(problem.ids), np.arange(len(problem.ids))
        self._known_rounds, self._root = sum(known.values()), 3 * count
        # A node is three vertices: where it senses, sends and receives.
        sensed = [(self._root + 1 + e, s) for e, each in enumerate(problem.events) for s in each]
        events, sources = np.array(sensed).T
        onward = np.where(np.isin(nodes, problem.gateways), self._root, count + nodes)
        self._tail = np.concatenate([nodes, 2 * count + nodes, count + problem.sender, events])
        self._head = np.concatenate([count + nodes, onward, 2 * count + problem.receiver, sources])
        self._events: list[int] = np.unique(events).tolist()
        self._vertices = self._events[-1] + 1
        self._known_use = np.zeros(2 * count + len(problem.sender))
        for tree, rounds in known.items():
            links = np.array(tree.links)
            duties = np.concatenate(
                [tree.sources, count + problem.receiver[links], 2 * count + links]
            )
            self._known_use[duties] += rounds / self._known_rounds
        self._problem, self._cuts = problem, list(problem.events)
        # The variable after the duties counts the rounds.
        self._rounds = len(self._known_use)
        self._program = Program()
        for toll in np.concatenate(problem.within(problem.costs_j, problem.energy_j)).tolist():
            self._program.variable(upper=inf if toll < inf else 0.0)
        self._program.variable(-1.0, upper=_MOST_GAIN)
        self._limit_nodes()
        self._shape_trees(self._program)
        self.is_final = False

    def tighten(self, time_s: float) -> float:
        """The bound with the cuts so far, after which it adds more."""
        solution, self.is_final = self._program.solve(time_s), True
        if not solution.is_optimal or solution.values is None:
            return inf
        *used, rounds = solution.values.tolist()
        if rounds > 1:
            use = np.array(used) / rounds
            between = use + _PLAN_WEIGHT * (self._known_use - use)
            cuts = self._broken_cuts(between) or self._broken_cuts(use)
            self._cuts += cuts
            self._require(self._program, cuts)
            self.is_final = not cuts
        most = floor(rounds * self._known_rounds * (1 + _SLACK))
        return max(self._known_rounds, most) if rounds < _MOST_GAIN / 2 else inf

    def least_tolls(self, tolls: Tolls, countdown: Countdown) -> Iterator[float]:
        """Sums of tolls that no tree is below, by ever more cuts on whole duties. Each is dear."""
        program = Program(mip_rel_gap=5e-3)
        for duty, toll in enumerate(np.concatenate(tolls).tolist()):
            allowed, is_node_duty = toll < inf, duty < 2 * len(tolls.sense)
            program.variable(_SCALE * toll if allowed else 0.0, upper=allowed, integer=is_node_duty)
        program.variable(lower=1.0, upper=1.0)
        self._shape_trees(program)
        while countdown.left_s:
            solution = program.solve(countdown.left_s, max_branches=_MAX_BRANCHES)
            yield max(0.0, solution.bound / _SCALE * (1 - _SLACK) - _SLACK / _SCALE)
            if solution.values is None or not (cuts := self._broken_cuts(solution.values[:-1])):
                return
            self._cuts += cuts
            self._require(program, cuts)

    def _links_from(self, node: int) -> list[int]:
        problem = self._problem
        links: list[int] = (2 * len(problem.ids) + np.flatnonzero(problem.sender == node)).tolist()
        return links

    def _limit_nodes(self) -> None:
        """Counts are in units of the known rounds."""
        problem, scale, row = self._problem, self._known_rounds, self._program.row
        count, costs_j = len(problem.ids), np.concatenate(problem.costs_j)
        limits = allowances(problem, problem.energy_j, scale + 1).reshape(3, -1)
        for node, (energy_j, sendings, receptions) in enumerate(limits.T.tolist()):
            links = self._links_from(node)
            if 0 < energy_j < inf:
                spent_j = {duty: costs_j[duty] for duty in (node, count + node, *links)}
                spent_j[self._rounds] = problem.round_j[node]
                row({key: j * scale / energy_j for key, j in spent_j.items()}, upper=1.0)
            if node not in problem.gateways:
                row(dict.fromkeys(links, 1.0), upper=sendings / scale)
                row({count + node: 1.0}, upper=receptions / scale)

    def _shape_trees(self, program: Program) -> None:
        """A node takes at most one link, and takes one if it senses or receives."""
        count = len(self._problem.ids)
        for node in sorted(set(range(count)).difference(self._problem.gateways)):
            sends = dict.fromkeys(self._links_from(node), 1.0)
            program.row(sends | {self._rounds: -1.0}, upper=0.0)
            for reason in (node, count + node):
                program.row(sends | {reason: -1.0}, lower=0.0)
        self._require(program, self._cuts)

    def _require(self, program: Program, cuts: list[tuple[int, ...]]) -> None:
        for cut in cuts:
            program.row(dict.fromkeys(cut, 1.0) | {self._rounds: -1.0}, lower=0.0)

    def _broken_cuts(self, use: Floats) -> list[tuple[int, ...]]:
        """Events take turns, so that the program stays small."""
        # An unused arc has a little room, which favours cuts of few arcs.
        room = np.full(len(self._tail), 2 * _ALL, dtype=np.int32)
        room[: len(use)] = np.clip(use, 0, 1) * _ALL + 1
        cuts: list[tuple[int, ...]] = []
        broken = 0
        for _ in range(len(self._events)):
            self._events.append(self._events.pop(0))
            found = [
                tuple(cut.tolist()) for cut in self._cuts_around(self._events[-1], room.copy())
            ]
            cuts, broken = cuts + found, broken + bool(found)
            if broken == _EVENTS_CUT_AT_ONCE:
                break
        return list(dict.fromkeys(cuts))

    def _cuts_around(self, event: int, room: NDArray[np.int32]) -> Iterator[Ints]:
        """The least cuts nearest to the event and to the root, and then those behind them."""
        for _ in range(_NESTED_CUTS):
            graph = csr_array((room, (self._tail, self._head)), shape=(self._vertices,) * 2)
            most = maximum_flow(graph, event, self._root)
            if most.flow_value >= _BROKEN * _ALL:
                return
            left = graph - most.flow
            left.eliminate_zeros()
            for inside in (self._reached(left, event), ~self._reached(left.T, self._root)):
                cut = np.flatnonzero(inside[self._tail] & ~inside[self._head])
                room[cut] = 2 * _ALL
                yield cut

    def _reached(self, graph: csr_array, start: int) -> Flags:
        reached = np.zeros(self._vertices, dtype=bool)
        reached[breadth_first_order(graph, start, return_predecessors=False)] = True
        return reached
