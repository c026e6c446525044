"""The cheapest tree for any number of events, as an integer program.

A node that senses or receives takes one link. That alone allows loops, so a unit of flow must also
pass from each event to a gateway. On a larger mesh choices may be fractions, and only some events
have a flow. The least toll is still a true limit then, and the choices guide the growth of a tree.
"""

from math import inf

import numpy as np

from wakeplan.planning.highs import Program
from wakeplan.planning.rounds.growth import grown_tree
from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls

# HiGHS has no limit that repeats for its cuts at the root, which take minutes on 2,000 flows.
_MAX_INTEGER_FLOWS = 600
_MAX_FLOWS = 5000
_MAX_NODES = 10
# Tolls are scaled up to this for the solver, and its answer gives this share away to tolerances.
_SCALE, _SLACK = 1e4, 1e-6
_HINT_DISCOUNT = 1e-6


def cheapest_by_program(
    problem: RoundsProblem, tolls: Tolls, time_s: float = inf
) -> tuple[float, RoundTree | None]:
    """A sum of tolls that no tree is below, and the best tree found. Tolls should be near 1."""
    program, count = Program(mip_rel_gap=1e-3), len(problem.ids)
    is_small = len(problem.events) * len(problem.sender) <= _MAX_INTEGER_FLOWS
    for toll in np.concatenate(tolls).tolist():
        allowed = toll < inf
        program.variable(_SCALE * toll if allowed else 0.0, upper=float(allowed), integer=is_small)
    links = list(enumerate(zip(problem.sender.tolist(), problem.receiver.tolist(), strict=True)))
    uplinks: dict[int, dict[int, float]] = {
        node: {} for node in range(count) if node not in problem.gateways
    }
    for link, (child, parent) in links:
        uplinks[child][2 * count + link] = 1.0
        program.row({count + parent: 1.0, 2 * count + link: -1.0}, lower=0.0)
    for node, sends in uplinks.items():
        program.row(sends | {node: -1.0}, lower=0.0)
        program.row(sends | {count + node: -1.0}, lower=0.0)
    program.row({count + gateway: 1.0 for gateway in problem.gateways}, lower=1.0)
    for sources in problem.events:
        program.row(dict.fromkeys(sources, 1.0), lower=1.0)
    for sources in _farthest_events(problem)[: _MAX_FLOWS // len(links)]:
        balance = {node: program.row({}, 0.0, 0.0) for node in uplinks}
        intake = {node: program.row({count + node: -1.0}, upper=0.0) for node in range(count)}
        supply = program.row({}, 1.0, 1.0)
        for source in sources:
            awake = program.row({source: -1.0}, upper=0.0)
            program.variable(rows={supply: 1.0, awake: 1.0, balance[source]: 1.0})
        for link, (child, parent) in links:
            taken = program.row({2 * count + link: -1.0}, upper=0.0)
            rows = {taken: 1.0, balance[child]: -1.0, intake[parent]: 1.0}
            program.variable(rows=rows | ({balance[parent]: 1.0} if parent in balance else {}))

    solution = program.solve(time_s, max_nodes=_MAX_NODES)
    least = max(0.0, solution.bound / _SCALE * (1 - _SLACK) - _SLACK / _SCALE)
    if solution.values is None:
        return least, None
    shares = np.maximum(1 - solution.values[: 2 * count + len(links)], _HINT_DISCOUNT)
    hinted = np.split(shares * np.concatenate(tolls), [count, 2 * count])
    return least, grown_tree(problem, Tolls(*hinted))


def _farthest_events(problem: RoundsProblem) -> list[tuple[int, ...]]:
    """The events, those with the most hops to a gateway first."""
    hops = dict.fromkeys(problem.gateways, 0)
    pending = list(hops)
    for parent in pending:
        for _, child in problem.links_into[parent]:
            if child not in hops:
                hops[child] = hops[parent] + 1
                pending.append(child)
    return sorted(problem.events, key=lambda sources: -min(hops[source] for source in sources))
