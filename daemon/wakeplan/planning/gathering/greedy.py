"""Quick trees and schedules. They start the integer programs, and stand where those are too big."""

from collections.abc import Sequence
from heapq import heappop, heappush
from math import inf

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.gathering.event import Event, Slots

_MAX_TRIES = 100
# Tries are limited to about this many arcs in all, so that large meshes get fewer.
_ARCS_TO_TRY = 100_000


def grown_tree(event: Event, lengths: Floats) -> list[int]:
    """Joins the source that is nearest to the tree, until none is left (Takahashi and Matsuyama).

    Among equal routes the shallower wins, since depth costs slots.
    """
    arcs, length_of = event.arcs, lengths.tolist()
    entering: list[list[int]] = [[] for _ in arcs.ids]
    for arc, (_, dst) in enumerate(event.ends):
        entering[dst].append(arc)
    labels = dict.fromkeys(range(arcs.motes, len(arcs.ids)), (0.0, 0))
    queue = [(0.0, 0, gateway) for gateway in labels]
    joined, waiting = set(labels), set(event.sources)
    arc_of: dict[int, int] = {}
    tree = []
    while waiting:
        distance, depth, node = heappop(queue)
        if (distance, depth) > labels[node]:
            continue
        if node in waiting:
            while node not in joined:
                joined.add(node)
                waiting.discard(node)
                tree.append(arc_of[node])
                labels[node] = 0.0, labels[node][1]
                heappush(queue, (*labels[node], node))
                node = event.ends[arc_of[node]][1]
            continue
        for arc in entering[node]:
            child, label = event.ends[arc][0], (distance + length_of[arc], depth + 1)
            if child not in joined and label < labels.get(child, (inf, 0)):
                labels[child], arc_of[child] = label, arc
                heappush(queue, (*label, child))
    return tree


def greedy_slots(event: Event, random: np.random.Generator, countdown: Countdown) -> Slots:
    """The best schedule that comes of several trees, from the shallowest to the cheapest."""
    costs = event.cost_j / (event.cost_j.mean() or 1.0)
    best = _scheduled(event, grown_tree(event, costs), np.zeros(len(event.arcs.ids)))
    for done in range(min(_MAX_TRIES, 2 + _ARCS_TO_TRY // len(costs))):
        if not countdown.left_s:
            break
        lengths = 1 + random.random() * (costs * random.random() + random.random(len(costs)))
        if done % 3 == 2:
            tree = grown_tree(event, lengths)
        else:
            tree = event.busy(event.arcs.shortest_routes(lengths)[1].tolist())
        jitter = 3 * random.random() * random.random(len(event.arcs.ids))
        best = min(best, _scheduled(event, tree, jitter), key=event.rank)
    return best


def _scheduled(event: Event, tree: Sequence[int], jitter: Floats) -> Slots:
    """Fills slots from the last to the first, as if the gateways were spreading a message.

    Those with most below them in `tree` go first. Each takes its cheapest arc that is free to a
    node that sends later, so the tree that results may differ from `tree`.
    """
    urgency = _slots_below(event, tree)
    waiting = sorted(urgency, key=lambda node: -urgency[node] - jitter[node])
    placed = set(range(event.arcs.motes, len(event.arcs.ids)))
    slots: Slots = []
    while waiting:
        slot: list[int] = []
        senders: set[int] = set()
        silenced: set[int] = set()
        for node in waiting:
            for arc in () if node in silenced else event.leaving[node]:
                parent = event.ends[arc][1]
                if parent in placed and senders.isdisjoint(event.hears[parent]):
                    slot.append(arc)
                    senders.add(node)
                    silenced |= event.hears[parent]
                    break
        slots.append(slot)
        placed |= senders
        waiting = [node for node in waiting if node not in senders]
    return event.trimmed(slots[::-1])


def _slots_below(event: Event, tree: Sequence[int]) -> dict[int, int]:
    """How many slots each sender would need to gather its subtree, if only siblings collided."""
    children: dict[int, list[int]] = {}
    for arc in tree:
        children.setdefault(event.ends[arc][1], []).append(event.ends[arc][0])
    outward = [c for parent in children if parent >= event.arcs.motes for c in children[parent]]
    for node in outward:
        outward.extend(children.get(node, ()))
    needed: dict[int, int] = {}
    for node in reversed(outward):
        below = sorted((needed[child] for child in children.get(node, ())), reverse=True)
        needed[node] = max((slots + turn for turn, slots in enumerate(below, 1)), default=0)
    return needed
