"""PEDAP and PEDAP-PA (Tan and Korpeoglu), the baselines of Wen, Lin and Kuo.

Both take a minimum spanning tree by Prim's method. Of that tree, only the routes of enough sources
to sense every event are woken.
"""

from heapq import heappop, heappush
from math import ceil, inf

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.rounds.growth import grown_tree
from wakeplan.planning.rounds.phases import PhaseBook
from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls
from wakeplan.planning.rounds.schedule import Schedule, longest, scarcity, single_tree
from wakeplan.planning.strategy import Proposal, Task


def propose_pedap(task: Task, *, rebuild: bool) -> Proposal:
    countdown, book = Countdown(task.options.time_limit_s), PhaseBook(task)
    tolls = link_energies(book.problem, np.ones(len(book.problem.ids)))
    schedule = single_tree(book, _pruned_spanning_tree, tolls)
    task.progress(0.2)
    if rebuild:
        schedule.rebuild(_pruned_spanning_tree, lambda _: tolls, countdown)
    task.progress(0.5)
    return book.proposal(schedule.counts)


def propose_power_aware(task: Task, steps: int) -> Proposal:
    countdown, book = Countdown(task.options.time_limit_s), PhaseBook(task)

    def pricing(left_j: Floats) -> Tolls:
        return link_energies(book.problem, scarcity(left_j))

    # A first pass, which keeps each tree until a battery ends, tells how long a step is.
    best = single_tree(book, _pruned_spanning_tree, pricing(book.problem.energy_j))
    best.rebuild(_pruned_spanning_tree, pricing, countdown)
    task.progress(0.2)
    if 0 < best.rounds < inf:
        batch = ceil(best.rounds / steps)
        best = longest(
            best, Schedule(book).rebuild(_pruned_spanning_tree, pricing, countdown, batch)
        )
    task.progress(0.5)
    return book.proposal(best.counts)


def link_energies(problem: RoundsProblem, prices: Floats) -> Tolls:
    """A link weighs what both of its ends spend on a packet, at the sender's price."""
    sense_j, receive_j, link_j = problem.costs_j
    drawn_j = np.where(problem.energy_j < inf, receive_j, 0.0)
    both_ends_j = link_j + drawn_j[problem.receiver]
    return Tolls(prices * sense_j, np.zeros(len(prices)), prices[problem.sender] * both_ends_j)


def spanning_links(problem: RoundsProblem, tolls: Tolls) -> list[int]:
    """Prim's tree from the gateways. Among equal links, the one nearest a gateway comes first."""
    weights = (tolls.link + tolls.receive[problem.receiver]).tolist()
    reached: dict[int, int] = {}
    least = [inf] * len(problem.ids)
    queue = [(-inf, 0, gateway, -1) for gateway in problem.gateways]
    while queue:
        _, hops, node, uplink = heappop(queue)
        if node not in reached:
            reached[node] = uplink
            for link, child in problem.links_into[node]:
                if child not in reached and weights[link] <= least[child] and weights[link] < inf:
                    least[child] = weights[link]
                    heappush(queue, (weights[link], hops + 1, child, link))
    return [link for link in reached.values() if link >= 0]


def _pruned_spanning_tree(problem: RoundsProblem, tolls: Tolls) -> RoundTree | None:
    links = spanning_links(problem, tolls)
    on_tree = np.full(len(tolls.link), inf)
    on_tree[links] = tolls.link[links]
    return grown_tree(problem, tolls._replace(link=on_tree))
