"""The Lagrangean relaxation of Wen, Lin and Kuo, which bounds the number of rounds.

Relax the batteries: each has a price as a whole, and the prices add up to 1. Relax the rules that
a path may use only awake nodes and chosen links: their multipliers split the priced cost of each
such duty among the events. What remains is a shortest path for each event. No tree costs less than
these paths together, so

    rounds <= 1 / (the priced round costs + the sum over events of the shortest path)

for any prices and any split. Rounds are alike, so one set of multipliers serves them all.
"""

from math import inf

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from wakeplan.model.arrays import Floats
from wakeplan.planning.rounds.problem import RoundsProblem
from wakeplan.planning.rounds.schedule import scarcity

# Past this many multipliers the best-supplied events are left out, which keeps the bound true.
_MAX_MULTIPLIERS = 100_000
_ROUNDING_SLACK = 1e-9
_SPLIT_RATE = 0.5
_MEMORY = 0.5


class Relaxation:
    """The multipliers. A duty is to sense, to receive, to send, or to use a dearer link."""

    def __init__(self, problem: RoundsProblem) -> None:
        self._problem = problem
        count, costs_j = len(problem.ids), problem.costs_j
        self._payer = np.concatenate([*[np.arange(count)] * 3, problem.sender])
        dearer_j = costs_j.link - problem.least_send_j[problem.sender]
        duty_j = np.concatenate([costs_j.sense, costs_j.receive, problem.least_send_j, dearer_j])
        self._duty_loads = duty_j * scarcity(problem.energy_j)[self._payer]
        self._round_loads = problem.round_j * scarcity(problem.energy_j)
        allowed = problem.within(problem.priced(np.zeros(count)), problem.energy_j)
        self._bars = np.concatenate([allowed.sense, allowed.receive, np.zeros(count), allowed.link])

        events = sorted(problem.events, key=lambda sources: problem.energy_j[list(sources)].sum())
        events = events[: max(1, _MAX_MULTIPLIERS // len(duty_j))]
        self._senses = np.zeros((len(events), count), dtype=bool)
        for event, sources in enumerate(events):
            self._senses[event, list(sources)] = True
        self._split = np.ones((len(events), len(duty_j)))
        self._split[:, :count] = np.where(self._senses, 1.0, 1e-9)
        self._split /= self._split.sum(axis=0)
        self._used = np.zeros(self._split.shape, dtype=bool)

        self._batteries = np.flatnonzero((problem.energy_j > 0) & (problem.energy_j < inf))
        self.prices = np.zeros(count)
        self.prices[self._batteries] = 1 / max(1, len(self._batteries))
        self._loads = self._direction = np.zeros(count)

        # One graph holds a copy of the mesh for each event, with its links reversed.
        offsets = count * np.arange(len(events))[:, None]
        rows, columns = (problem.receiver + offsets).ravel(), (problem.sender + offsets).ravel()
        starts = np.searchsorted(rows, np.arange(self._senses.size + 1))
        self._graph = csr_array(
            (np.ones(len(rows)), columns.astype(np.int32), starts.astype(np.int32)),
            shape=(self._senses.size,) * 2,
        )
        self._roots = (np.array(problem.gateways) + offsets).ravel()
        self._link_of = {
            (child, parent): link
            for parent, links in enumerate(problem.links_into)
            for link, child in links
        }

    def solve(self) -> float:
        """Solves the subproblems at the present multipliers, and gives their bound."""
        problem, count = self._problem, len(self._problem.ids)
        tolls = self._split * (self.prices[self._payer] * self._duty_loads) + self._bars
        sense, receive, send, dearer = np.split(tolls, count * np.arange(1, 4), axis=1)
        self._graph.data = (receive[:, problem.receiver] + send[:, problem.sender] + dearer).ravel()
        distances, parents, _ = dijkstra(
            self._graph, indices=self._roots, min_only=True, return_predecessors=True
        )
        by_source = np.where(self._senses, distances.reshape(-1, count) + sense, inf)
        if (by_source.min(axis=1) == inf).any() or self._round_loads.max() > 1 + _ROUNDING_SLACK:
            return 0.0
        self._used.fill(False)
        for event, node in enumerate(by_source.argmin(axis=1).tolist()):
            duties = [node]
            while (parent := parents.item(event * count + node)) >= 0:
                parent %= count
                duties += count + parent, 2 * count + node, 3 * count + self._link_of[node, parent]
                node = parent
            self._used[event, duties] = True
        borne = (self._split * self._used).sum(axis=0) * self._duty_loads
        self._loads = self._round_loads + np.bincount(self._payer, borne, count)
        cost = float(self.prices @ self._loads)
        return float(np.floor(self.prices.sum() / cost * (1 + _ROUNDING_SLACK))) if cost else inf

    def step(self, kappa: float, known_rounds: float) -> None:
        """Moves the multipliers along the subgradient, aiming at the rounds that a plan reaches."""
        batteries = self._batteries
        loads = self._loads * known_rounds
        self._direction = _MEMORY * self._direction + (1 - _MEMORY) * loads
        slope = self._direction[batteries] - self._direction[batteries].mean()
        if slope.any():
            size = kappa * (1 - self.prices @ loads) / (slope @ slope)
            self.prices[batteries] = _onto_simplex(self.prices[batteries] + size * slope)
        self._split[self._used] *= 1 + _SPLIT_RATE * kappa
        self._split /= self._split.sum(axis=0)


def _onto_simplex(point: Floats) -> Floats:
    """The nearest point with no negative part and a sum of 1."""
    point = point - point.max()
    excess = (np.cumsum(np.sort(point)[::-1]) - 1) / np.arange(1, len(point) + 1)
    nearest: Floats = np.maximum(point - excess.max(), 0.0)
    return nearest
