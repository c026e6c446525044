"""Simulated annealing over trees: the one compiled function that Python calls."""

from math import inf, log

from wakeplan.planning.search.compiler import entry_point
from wakeplan.planning.search.costs import spread_budgets
from wakeplan.planning.search.forest import close_move, load, mark_stale, recost
from wakeplan.planning.search.moves import propose, uniform
from wakeplan.planning.search.records import Records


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
            keep = propose(nodes, links, notes, run)
            if keep:
                for row in range(run.moved):
                    mark_stale(nodes, notes, run, links[notes[row].old_link].dst)
                    mark_stale(nodes, notes, run, nodes[notes[row].moved].parent)
                cost = recost(nodes, links, notes, run)
                keep = cost <= run.cost - temperature * log(1 - uniform(run))
                if keep:
                    run.cost = cost
            close_move(nodes, links, notes, run, keep)
        spread_budgets(nodes, links, notes, run)
        if 2 * done >= moves and run.cost < least:
            least = run.cost
            for node in nodes:
                node.best_link = node.link
    if moves:
        load(nodes, links, notes, run)
        spread_budgets(nodes, links, notes, run)
