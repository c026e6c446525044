"""The aggregation tree of least cost: the first step of R2OB_E.

The paper's (10) to (13) do not connect the sources to the sink. Here each source sends one unit of
its own to a gateway, on chosen arcs only, and each mote chooses at most one arc.
"""

import numpy as np

from wakeplan.planning.gathering.effort import Effort, scaled_costs
from wakeplan.planning.gathering.event import Event
from wakeplan.planning.gathering.greedy import grown_tree

_MAX_FLOWS = 25_000


def cheapest_tree(event: Event, effort: Effort) -> tuple[list[int], float]:
    """The arcs of the best tree found, and a cost that no tree is below."""
    tree = grown_tree(event, event.cost_j)
    total_j, bound_j = event.total_j(tree), least_cost_j(event)
    if total_j <= bound_j * (1 + 1e-9):
        return tree, total_j
    size = len(event.sources) * len(event.ends)
    if not effort.allows(size, _MAX_FLOWS):
        return tree, bound_j

    program, motes = effort.program(), event.arcs.motes
    costs, unit_j = scaled_costs(event.cost_j, total_j)
    choices = [program.row({}, float(mote in event.sources), 1.0) for mote in range(motes)]
    flows = [
        (
            [
                program.row({}, float(mote == source), float(mote == source))
                for mote in range(motes)
            ],
            [program.row({}, upper=0.0) for _ in event.ends],
        )
        for source in sorted(event.sources)
    ]
    for arc, (src, _) in enumerate(event.ends):
        rows = {choices[src]: 1.0} | {caps[arc]: -1.0 for _, caps in flows}
        program.variable(costs[arc], upper=1.0, integer=True, rows=rows)
    for balances, caps in flows:
        for (src, dst), cap in zip(event.ends, caps, strict=True):
            arriving = {balances[dst]: -1.0} if dst < motes else {}
            program.variable(rows={balances[src]: 1.0, cap: 1.0} | arriving)
    solution = effort.solve(
        program, size, dict.fromkeys(range(len(costs)), 0.0) | dict.fromkeys(tree, 1.0)
    )
    if solution.values is not None:
        found = event.busy(np.flatnonzero(solution.values[: len(costs)] > 0.5).tolist())
        if event.total_j(found) < total_j * (1 - 1e-9):
            tree, total_j = found, event.total_j(found)
    return tree, min(total_j, max(bound_j, solution.bound * unit_j))


def least_cost_j(event: Event) -> float:
    """Every source pays for its cheapest arc, and one of them for the rest of its way too."""
    first_j = np.zeros(len(event.arcs.ids))
    for source in event.sources:
        first_j[source] = event.cost_j[event.leaving[source][0]]
    rest_j, _ = event.arcs.shortest_routes(event.cost_j - first_j[event.arcs.src])
    return float(first_j.sum() + rest_j[list(event.sources)].max())
