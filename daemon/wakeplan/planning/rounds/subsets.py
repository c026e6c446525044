"""The cheapest tree for a few events, by Dreyfus and Wagner's recursion over their subsets."""

from functools import cache
from math import inf

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from wakeplan.model.arrays import Floats, Ints
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.rounds.growth import grown_tree
from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls


def cheapest_by_subsets(
    problem: RoundsProblem, tolls: Tolls, countdown: Countdown
) -> tuple[float, RoundTree | None]:
    """The least sum of tolls of any tree, and such a tree. If time runs out, 0 and no tree."""
    # One more node stands behind all the gateways.
    root = len(problem.ids)
    hop = np.full((root + 1, root + 1), inf)
    hop[problem.sender, problem.receiver] = tolls.link
    hop[list(problem.gateways), root] = 0.0
    receive = np.append(tolls.receive, 0.0)
    relayed = receive[:, None] + hop
    usable = np.nonzero(relayed < inf)
    onward, before = shortest_path(
        csr_array((relayed[usable], usable), shape=hop.shape), return_predecessors=True
    )
    sources = np.array(list(problem.covers))
    masks = np.array([sum(1 << event for event in events) for events in problem.covers.values()])
    sensed = tolls.sense[sources, None] + hop[sources]
    # What it takes to bring the packets of each subset to each node, short of its receiving them.
    arriving = np.full((1 << len(problem.events), root + 1), inf)

    def last_steps(subset: int) -> Floats:
        """A row for each source that could send the subset, then one for each way to split it."""
        rest, parts = subset & ~masks, _parts(subset)
        fed = np.where(rest, receive[sources] + arriving[rest, sources], 0.0)
        fed[rest == subset] = inf
        return np.concatenate([sensed + fed[:, None], arriving[parts] + arriving[subset ^ parts]])

    for subset in range(1, len(arriving)):
        if not countdown.left_s:
            return 0.0, None
        arriving[subset] = (last_steps(subset).min(axis=0)[:, None] + onward).min(axis=0)
    if arriving[-1, root] == inf:
        return inf, None

    taken, awake = np.zeros(hop.shape, dtype=bool), np.zeros(root, dtype=bool)
    pending = [(len(arriving) - 1, root)]
    for subset, node in pending:
        steps = last_steps(subset)
        start = int((steps.min(axis=0) + onward[:, node]).argmin())
        end = node
        while end != start:
            taken[before[start, end], end] = True
            end = before[start, end]
        step = int(steps[:, start].argmin())
        if step < len(sources):
            taken[sources[step], start] = awake[sources[step]] = True
            if rest := subset & ~masks.item(step):
                pending.append((rest, sources.item(step)))
        else:
            part = _parts(subset).item(step - len(sources))
            pending += (part, start), (subset ^ part, start)
    # Where tolls are 0, branches may cross. A tree within them costs no more.
    chosen = tolls._replace(
        sense=np.where(awake, tolls.sense, inf),
        link=np.where(taken[problem.sender, problem.receiver], tolls.link, inf),
    )
    return arriving.item(-1, root), grown_tree(problem, chosen)


@cache
def _parts(subset: int) -> Ints:
    """The lesser part of each way to split `subset` in two."""
    parts = np.arange(1, subset, dtype=np.intp)
    return np.extract((parts & subset == parts) & (parts < subset ^ parts), parts)
