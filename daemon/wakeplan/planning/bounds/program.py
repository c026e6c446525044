"""The linear program in which the cuts' wake-ups and every packet share the batteries."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.bounds.cuts import cut_strain_hz
from wakeplan.planning.bounds.graph import Batteries, RouteGraph
from wakeplan.planning.highs import Program

# Packets are followed on about this many arcs, those nearest the gateways, where they crowd.
_FOLLOWED_ARCS = 2500
# Well over the solver's tolerances.
_MARGIN = 1e-6


class Strain(NamedTuple):
    """`prices` gives each node's part in the proof: how much more energy there would be worth."""

    proven_hz: float
    prices: Floats


def least_strain(
    graphs: Sequence[RouteGraph], batteries: Batteries, cuts: Sequence[Floats]
) -> Strain:
    """A strain that some battery reaches under any plan that meets the cuts."""
    proven_hz = max([batteries.idle_strain_hz, *(cut_strain_hz(cut, batteries) for cut in cuts)])
    paying = (batteries.energy_j > 0) & (batteries.energy_j < inf)
    unsolved = Strain(proven_hz, np.zeros(len(paying)))
    if not paying.any():
        return unsolved
    relaying_w = batteries.rate_hz.sum() * batteries.receive_j.max()
    unit_hz = proven_hz or float(relaying_w / batteries.energy_j[paying].max())
    if not unit_hz:
        return unsolved
    # A watt as a share of what each battery gives at the unit strain. Mains counts for nothing.
    per_w = np.divide(1 / unit_hz, batteries.energy_j, np.zeros(len(paying)), where=paying)
    program = Program()
    # The rows of the batteries come first, so that each has the index of its node.
    for base in (per_w * batteries.base_power_w).tolist():
        program.row({}, upper=-base)
    program.variable(1.0, rows=dict.fromkeys(range(len(paying)), -1.0))
    _add_wake_ups(program, batteries, cuts, per_w)
    for graph in graphs if batteries.rate_hz.any() else ():
        _add_packets(program, graph, batteries, per_w, _FOLLOWED_ARCS // len(graphs))
    solution = program.solve()
    if solution.duals is None:
        return unsolved
    solved_hz = unit_hz * solution.objective * (1 - _MARGIN)
    return Strain(max(proven_hz, solved_hz), -solution.duals[: len(paying)] * paying)


def _add_wake_ups(
    program: Program, batteries: Batteries, cuts: Sequence[Floats], per_w: Floats
) -> None:
    rows = [program.row({}, lower=1.0) for _ in cuts]
    times_s = np.array(cuts).reshape(len(cuts), len(per_w))
    for node in np.flatnonzero(times_s.any(axis=0) & (per_w > 0)).tolist():
        load_s = per_w[node] * batteries.wake_j[node]
        terms = {rows[i]: times_s[i, node] / load_s for i in np.flatnonzero(times_s[:, node])}
        program.variable(upper=load_s * batteries.most_wakes_hz[node], rows={node: 1.0, **terms})


def _add_packets(
    program: Program, graph: RouteGraph, batteries: Batteries, per_w: Floats, most_arcs: int
) -> None:
    """A flow to the roots. The far nodes count as one, within which packets move for nothing."""
    size, total_hz = len(per_w), batteries.rate_hz.sum()
    inward = np.argsort(graph.hops, kind="stable")
    arcs_so_far = np.cumsum(np.bincount(graph.senders, minlength=size)[inward])
    places = np.arange(size)
    places[inward[arcs_so_far > most_arcs]] = size
    sent = np.where(graph.hops < inf, batteries.rate_hz / total_hz, 0.0)
    supplies = np.bincount(places, sent, size + 1).tolist()
    tails, heads = places[graph.senders], places[graph.receivers]
    balances = {
        place: program.row({}, supplies[place], supplies[place])
        for place in np.unique(tails).tolist()
    }
    cheapest_first = np.argsort(graph.send_j, kind="stable")
    _, firsts = np.unique((tails * (size + 1) + heads)[cheapest_first], return_index=True)
    for arc in cheapest_first[firsts].tolist():
        tail, head = tails.item(arc), heads.item(arc)
        if tail == head:
            continue
        terms = {balances[tail]: 1.0}
        if head in balances:
            terms[balances[head]] = -1.0
        if tail < size:
            terms[tail] = total_hz * per_w[tail] * graph.send_j[arc]
        if head < size:
            terms[head] = total_hz * per_w[head] * batteries.receive_j[head]
        program.variable(rows=terms)
