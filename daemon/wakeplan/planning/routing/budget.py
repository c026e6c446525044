"""HR-ENR's integer program (the paper's figure 3): a route for each node, under a budget of slots.

Each node starts from its route of fewest hops, and may trade it for one that saves cost and takes
more slots. The program chooses the trades that save most.
"""

from collections.abc import Mapping, Sequence

from wakeplan.planning.highs import ONLY_BRANCHING, Program
from wakeplan.planning.routing.routes import Route

# One program is solved in every step, so each gets a fixed, small effort.
_MAX_BRANCHES = 50


def slots_of(route: Route, packets: Mapping[str, float]) -> float:
    return packets[route.nodes[0]] * route.hops


def routes_within(
    choices: Sequence[Sequence[Route]], packets: Mapping[str, float], max_slots: float
) -> list[Route]:
    """One route out of each of `choices`. Their shortest must fit in `max_slots`."""
    chosen = [min(routes, key=lambda r: (slots_of(r, packets), r)) for routes in choices]
    spare = max_slots - sum(slots_of(route, packets) for route in chosen)
    trades = [
        (index, route, extra)
        for index, (routes, shortest) in enumerate(zip(choices, chosen, strict=True))
        for route in sorted(routes, reverse=True)
        if route.cost < shortest.cost
        and (extra := slots_of(route, packets) - slots_of(shortest, packets)) <= spare
    ]
    taken = list({trade[0]: trade for trade in trades}.values())
    if sum(extra for _, _, extra in taken) > spare:
        savings = [(index, chosen[index].cost - r.cost, extra) for index, r, extra in trades]
        taken = [trades[position] for position in _best_trades(savings, spare)]
    for index, route, extra in taken:
        # The solver keeps to the budget only within its tolerance.
        if extra <= spare:
            spare -= extra
            chosen[index] = route
    return chosen


def _best_trades(trades: Sequence[tuple[int, int, float]], spare: float) -> list[int]:
    """The positions of those to take, of trades given as (node, saving, extra slots)."""
    program = Program(**ONLY_BRANCHING, mip_feasibility_tolerance=1e-9)
    budget = program.row({}, upper=1.0)
    once = {node: program.row({}, upper=1.0) for node in dict.fromkeys(t[0] for t in trades)}
    largest = max(saving for _, saving, _ in trades)
    for node, saving, extra in trades:
        rows = {budget: extra / spare, once[node]: 1.0}
        program.variable(-saving / largest, upper=1.0, integer=True, rows=rows)
    values = program.solve(max_branches=_MAX_BRANCHES).values
    return [] if values is None else [i for i, value in enumerate(values) if value > 0.5]
