"""The linear program from ROM_E to ROT_E (Borghini et al., section 3.1).

    minimise    gamma x peak + (1 - gamma) x the mean of E,  over the N motes on batteries
    subject to  E(i) = the sum over j of w(i, j) q(i, j) <= peak,  and q carries each mote's packets

Few arcs matter, so the program starts from the short ones and gains those of negative reduced cost.
The bound needs no trust in the solver: for any prices p >= 0 that sum to gamma, no routing beats
the shortest routes under the lengths (p(i) + (1 - gamma) / N) w(i, j).
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from wakeplan.model.arrays import Flags, Floats, Ints
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.gathering.arcs import Arcs
from wakeplan.planning.highs import PRIMAL_SIMPLEX, Program
from wakeplan.planning.strategy import Progress

_FIRST_NEIGHBOURS = 8
_ARCS_FOR_EACH_SENDER = 4
_MAX_PASSES = 60
_GAP = 1e-5
# A trace of cost on every joule and every try keeps motes under the peak from wasting power, and
# leaves the flows with no cycle.
_TIE_BREAK = 1e-5
# Every mote sends a little, so that a silent one gets a route too.
_LEAST_SUPPLY = 1e-6
_NOISE = 1e-10
_DEAREST = 1e9


@dataclass(frozen=True, slots=True)
class Balance:
    """`cost_j` is w for each arc, 0 from a mote on mains. The other arrays are by mote."""

    arcs: Arcs
    cost_j: Floats
    rate_hz: Floats
    on_battery: Flags
    gamma: float

    @property
    def batteries(self) -> int:
        return max(1, int(self.on_battery.sum()))

    @property
    def supply(self) -> Floats:
        return np.maximum(self.rate_hz / (self.rate_hz.max() or 1.0), _LEAST_SUPPLY)

    def value_w(self, powers_w: Floats) -> float:
        mean_w = powers_w.sum() / self.batteries
        return float(self.gamma * powers_w.max() + (1 - self.gamma) * mean_w)

    def bound_w(self, prices: Floats) -> float:
        """`prices` are by mote, at least 0, and may be on any scale."""
        weights = self.gamma * prices / (prices.sum() or 1.0) + (1 - self.gamma) / self.batteries
        distances, _ = self.arcs.shortest_routes(weights[self.arcs.src] * self.cost_j)
        return float(self.rate_hz @ distances[: self.arcs.motes])


@dataclass(frozen=True, slots=True)
class Flows:
    """The arcs in use, which form no cycle, and the traffic on each in units of `supply`."""

    used: Ints
    traffic: Floats
    bound_w: float


def _on_forest(problem: Balance, forest: Ints) -> Flows:
    """`forest` has an arc for each mote, in their order."""
    parents = problem.arcs.dst[forest].tolist()
    loads = np.append(problem.supply, np.zeros(len(problem.arcs.ids) - len(parents)))
    outward = TopologicalSorter({mote: [dst] for mote, dst in enumerate(parents)}).static_order()
    for mote in reversed([node for node in outward if node < len(parents)]):
        loads[parents[mote]] += loads[mote]
    return Flows(forest, loads[: len(parents)], problem.bound_w(problem.on_battery.astype(float)))


def balanced_flows(problem: Balance, countdown: Countdown, progress: Progress) -> Flows:
    arcs, motes = problem.arcs, problem.arcs.motes
    _, cheapest = arcs.shortest_routes(problem.cost_j)
    unit_j = problem.cost_j[cheapest].mean() or problem.cost_j.max() or 1.0
    costs = np.minimum(problem.cost_j / unit_j, _DEAREST)
    plain = max(1 - problem.gamma, _TIE_BREAK) * (costs + _TIE_BREAK) + _TIE_BREAK / arcs.success
    _, cheapest = arcs.shortest_routes(plain)
    flows = _on_forest(problem, cheapest)
    if not problem.gamma:
        return flows

    program = Program(primal_feasibility_tolerance=1e-9, simplex_strategy=PRIMAL_SIMPLEX)
    for supply in problem.supply.tolist():
        program.row({}, supply, supply)
    peak_rows = [program.row({}, upper=0.0) for _ in range(motes)]
    program.variable(problem.gamma * problem.batteries, rows=dict.fromkeys(peak_rows, -1.0))
    columns = np.zeros(0, dtype=np.intp)
    nearest = arcs.least_for_each_sender(costs, _FIRST_NEIGHBOURS)
    entering = np.unique(np.concatenate([cheapest, nearest, np.flatnonzero(arcs.dst >= motes)]))
    for done in range(_MAX_PASSES):
        for arc in entering.tolist():
            src, dst = arcs.src.item(arc), arcs.dst.item(arc)
            rows = {src: 1.0, motes + src: costs.item(arc)} | ({dst: -1.0} if dst < motes else {})
            program.variable(plain.item(arc), rows=rows)
        columns = np.concatenate([columns, entering])
        solution = program.solve(countdown.left_s)
        if solution.values is None or solution.duals is None:
            break
        progress(1 - 0.7 ** (done + 1))
        potentials = np.append(solution.duals[:motes], np.zeros(len(arcs.ids) - motes))
        prices = np.maximum(-solution.duals[motes:], 0.0) * problem.on_battery
        traffic = solution.values[1:]
        carrying = traffic > _NOISE
        bound_w = max(flows.bound_w, problem.bound_w(prices))
        flows = Flows(columns[carrying], traffic[carrying], bound_w)
        spent_j = np.bincount(arcs.src[columns], traffic * problem.cost_j[columns], motes)
        reduced = plain + prices[arcs.src] * costs - potentials[arcs.src] + potentials[arcs.dst]
        reduced[columns] = 0.0
        entering = arcs.least_for_each_sender(reduced, _ARCS_FOR_EACH_SENDER)
        entering = entering[reduced[entering] < -1e-7]
        is_close = problem.value_w(spent_j * problem.rate_hz.max()) <= bound_w * (1 + _GAP)
        if is_close or not len(entering) or not countdown.left_s:
            break
    return flows
