"""Simulated annealing over trees: the one compiled function that Python calls."""

from math import inf, log
from typing import Any

import numpy as np

from wakeplan.planning.search.compiler import entry_point, kernel
from wakeplan.planning.search.costs import spread_budgets
from wakeplan.planning.search.forest import close_move, load, mark_stale, recost
from wakeplan.planning.search.moves import go_home, propose, uniform
from wakeplan.planning.search.records import NONE, Records


@kernel
def _score(run: Any, cost: float) -> float:
    return float(cost * (1 + run.stray_share * run.strays))


@kernel
def _try_move(
    nodes: Records, links: Records, notes: Records, run: Any, homing: int, allowance: float
) -> None:
    """Moves node `homing` home, or at random if it is NONE, unless that costs over `allowance`."""
    most, strays = _score(run, run.cost) + allowance, run.strays
    if homing == NONE:
        keep = propose(nodes, links, notes, run)
    else:
        keep = go_home(nodes, links, notes, run, nodes[homing])
    if keep:
        for row in range(run.moved):
            mark_stale(nodes, notes, run, links[notes[row].old_link].dst)
            mark_stale(nodes, notes, run, nodes[notes[row].moved].parent)
        cost = recost(nodes, links, notes, run)
        keep = _score(run, cost) <= most
        if keep:
            run.cost = cost
    if not keep:
        run.strays = strays
    close_move(nodes, links, notes, run, keep)


@entry_point
def anneal(
    nodes: Records,
    links: Records,
    notes: Records,
    runs: Records,
    moves: int,
    first_heat: float,
    last_heat: float,
) -> None:
    """Searches on from the trees in `best_link`, and leaves its result there, with intervals.

    That is the best of the run's second half, so that a hot run does not hand back its start.
    Heat is the temperature as a share of the mean cost of a relay. It falls geometrically.
    """
    run = runs[0]
    load(nodes, links, notes, run)
    spread_budgets(nodes, links, notes, run)
    least, done = inf, 0
    while done < moves:
        heat = first_heat * (last_heat / first_heat) ** (done / moves)
        temperature = heat * run.cost / run.relays
        # Work on the whole tree comes once in so many moves that each bears a fixed part of it.
        batch = 4 + run.relays
        done += batch
        for _ in range(batch):
            allowance = -temperature * log(1 - uniform(run))
            # As a bare constant, numba would compile the move a second time for this one value.
            _try_move(nodes, links, notes, run, np.int64(NONE), allowance)  # type: ignore[arg-type]
        spread_budgets(nodes, links, notes, run)
        if 2 * done >= moves and _score(run, run.cost) < least:
            least = _score(run, run.cost)
            for node in nodes:
                node.best_link = node.link
    if moves:
        load(nodes, links, notes, run)
        # Heat scatters leaves among parents that are as good as their own.
        for index in range(len(nodes) if run.strays else 0):
            _try_move(nodes, links, notes, run, index, 0.0)
            nodes[index].best_link = nodes[index].link
        spread_budgets(nodes, links, notes, run)
