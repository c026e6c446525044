"""Proposes a change to the trees. Every move leaves each node with a route.

A move may wake a leaf and may put relays to sleep. The nodes that this displaces each take the
parent that looks cheapest, by the budgets of a few moves ago; the true cost is found afterwards.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from wakeplan.planning.search.compiler import kernel
from wakeplan.planning.search.costs import inherit
from wakeplan.planning.search.forest import hang, has_children, offer, strays_on
from wakeplan.planning.search.records import LEAVES, NONE, RELAYS, Records

# A listed relay that this move puts to sleep, or relieves of its worst leaves.
_BARRED = 2
_MOST_WOKEN = 3
_STAND_IN_TRIES = 8


@kernel
def uniform(run: Any) -> float:
    """The next number from 0 up to 1, by Knuth's 64-bit congruential generator."""
    run.random = run.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float((run.random >> np.uint64(11)) * 2.0**-53)


@kernel
def _leads_through(nodes: Records, index: Any, through: Any) -> bool:
    while index != NONE and index != through:
        index = nodes[index].parent
    return bool(index == through)


@kernel
def _guess_budget(nodes: Records, links: Records, run: Any, leaf: Any) -> None:
    inherit(nodes, links, run, leaf)
    # Its parent would shorten its own interval to make room.
    leaf.budget_s = max(leaf.budget_s, 0.4 * nodes[leaf.parent].budget_s)


@kernel
def _guess_cost(run: Any, node: Any, link: Any, parent: Any) -> float:
    """Roughly what it costs to hang `node` on `parent`."""
    waits, sent_hz = link.waits[LEAVES], node.rate_hz
    scale, overhead_s = 0.0, node.reserve_s
    if node.listed:
        waits, sent_hz = link.waits[RELAYS], node.sent_hz
        scale, overhead_s = node.scale, node.overhead_s
    room_s = max(parent.budget_s - overhead_s - waits * run.hop_time_s, 0.02 * parent.budget_s)
    interval_s, cost = parent.shortest_s, 0.0
    if parent.wake > 0 and waits > 0:
        interval_s = room_s / (waits + sqrt(waits * scale / parent.wake))
        if parent.listed:
            interval_s = min(interval_s, parent.interval_s)
            cost -= parent.wake / parent.interval_s
        cost += parent.wake / interval_s
    cost += scale / max(room_s - waits * interval_s, 0.02 * room_s)
    # Among parents that cost nothing, prefer the one with most time to spare.
    cost += 0.01 * parent.wake * waits / room_s
    hop = node.send * link.tries + node.strobe * interval_s + parent.receive
    return float(cost + sent_hz * (hop + parent.onward))


@kernel
def _best_link(nodes: Records, links: Records, run: Any, index: Any, asleep: Any) -> Any:
    """The link that looks cheapest, with some noise, to a relay or else to a sleeping node."""
    node, best, least = nodes[index], np.int32(NONE), inf
    for place in range(node.first_up, node.end_up if asleep else node.first_up + node.offers):
        link = np.int32(place) if asleep else links[place].offer
        parent = nodes[links[link].dst]
        if parent.listed != (0 if asleep else 1):
            continue
        if asleep:
            _guess_budget(nodes, links, run, parent)
        cost = _guess_cost(run, node, links[link], parent) * (1 + 0.4 * uniform(run))
        cost += strays_on(node, link) * run.stray_share * run.cost
        if cost < least and not (node.kind and _leads_through(nodes, links[link].dst, index)):
            best, least = link, cost
    return best


@kernel
def _enqueue(notes: Records, run: Any, index: Any) -> None:
    notes[run.queued].queued = index
    run.queued += 1


@kernel
def _wake(nodes: Records, links: Records, notes: Records, run: Any, index: Any, like: Any) -> None:
    """Lists a leaf as a relay that will carry about what `like` does, and has it seek a parent."""
    leaf = nodes[index]
    _guess_budget(nodes, links, run, leaf)
    leaf.scale, leaf.overhead_s, leaf.sent_hz = leaf.wake, 0.0, leaf.rate_hz + like.rate_hz
    if like.listed:
        leaf.scale, leaf.sent_hz = leaf.wake + like.scale, like.sent_hz
    leaf.interval_s = leaf.shortest_s if leaf.wake == 0 else 0.5 * leaf.budget_s
    offer(nodes, links, leaf)
    notes[run.woken].woken = index
    run.woken += 1
    _enqueue(notes, run, index)


@kernel
def _move(nodes: Records, links: Records, notes: Records, run: Any, link: Any) -> None:
    index = links[link].src
    if link != nodes[index].link:
        notes[run.moved].moved, notes[run.moved].old_link = index, nodes[index].link
        run.moved += 1
        run.strays += strays_on(nodes[index], link) - strays_on(nodes[index], nodes[index].link)
        hang(nodes, links, link)


@kernel
def _displace(nodes: Records, links: Records, notes: Records, run: Any, relay: Any) -> None:
    """Bars a relay and queues its children: all, or at times just the leaves that wait longest."""
    relay.listed = _BARRED
    partly = relay.parent == NONE or (relay.leaf_waits > 1 and uniform(run) < 0.25)
    for kind in range(LEAVES if partly else RELAYS, -1, -1):
        index = relay.first[kind]
        while index != NONE:
            if not partly or links[nodes[index].link].waits[LEAVES] >= relay.leaf_waits:
                _enqueue(notes, run, index)
            index = nodes[index].next


@kernel
def _any_link(run: Any, node: Any) -> Any:
    return np.int32(node.first_up + uniform(run) * (node.end_up - node.first_up))


@kernel
def _reaches(links: Records, node: Any, index: Any) -> bool:
    """Whether `node` has a link to `index`. Its links are in the order of their receivers."""
    low, span = node.first_up, node.end_up - node.first_up
    while span > 1:
        half = span >> 1
        low += half if links[low + half].dst <= index else 0
        span -= half
    return bool(links[low].dst == index)


@kernel
def _stand_in(nodes: Records, links: Records, notes: Records, run: Any, relay: Any) -> Any:
    """A sleeping node in reach of all the children that hear no other relay, or NONE.

    Waking a node is the dear part of a move, and most neighbours would leave a child without one.
    """
    needy = 0
    for kind in range(2):
        index = relay.first[kind]
        while index != NONE:
            if nodes[index].offers == 1 or kind == RELAYS:
                notes[needy].queued = index
                needy += 1
            index = nodes[index].next
    for _ in range(_STAND_IN_TRIES):
        near = nodes[notes[int(uniform(run) * needy)].queued] if needy else relay
        index, rival = links[_any_link(run, near)].dst, links[_any_link(run, relay)].dst
        if nodes[index].listed or nodes[rival].wake < nodes[index].wake:
            index = rival
        if nodes[index].listed:
            continue
        row = 0
        while row < needy:
            child = notes[row].queued
            if child != index and not _reaches(links, nodes[child], index):
                # The child that turned one down is likely to turn down the next.
                notes[0].queued, notes[row].queued = child, notes[0].queued
                break
            row += 1
        if row == needy:
            return index
    return np.int32(NONE)


@kernel
def _any_relay_of(links: Records, run: Any, node: Any) -> Any:
    """The link to one of the relays that `node` hears."""
    return links[node.first_up + int(uniform(run) * node.offers)].offer


@kernel
def go_home(nodes: Records, links: Records, notes: Records, run: Any, node: Any) -> bool:
    """Gives a node its parent in force again, if that one is awake."""
    if not strays_on(node, node.link):
        return False
    link = links[node.home_link]
    if not nodes[link.dst].listed or _leads_through(nodes, link.dst, link.src):
        return False
    _move(nodes, links, notes, run, node.home_link)
    return True


@kernel
def propose(nodes: Records, links: Records, notes: Records, run: Any) -> bool:
    """Makes one random move. False means that it came to nothing and must be taken back."""
    index, choice = notes[int(uniform(run) * run.relays)].relay, uniform(run)
    if run.focused:
        index = notes[int(uniform(run) * run.focused)].focus
        if choice >= 0.15:
            index = links[_any_relay_of(links, run, nodes[index])].dst
    elif choice < 0.15:
        index = np.int32(uniform(run) * len(nodes))
    node, other, may_wake = nodes[index], index, uniform(run) < 0.3
    if choice < 0.4:
        # One node takes another parent, which may have to wake.
        if node.parent == NONE:
            return False
        link = _any_link(run, node)
        if uniform(run) < 0.6:
            link = _any_relay_of(links, run, node)
        parent = links[link].dst
        if link == node.link or _leads_through(nodes, parent, index):
            return False
        if not nodes[parent].listed:
            _wake(nodes, links, notes, run, parent, node)
        _move(nodes, links, notes, run, link)
    elif not has_children(node):
        return False
    else:
        # A relay sleeps. Mostly a neighbour stands in for it, and at times for a second one too.
        if choice > 0.5 and node.parent != NONE:
            stand_in = links[_any_link(run, node)].dst
            rival = links[_any_link(run, node)].dst
            if nodes[stand_in].listed or nodes[rival].wake < nodes[stand_in].wake:
                stand_in = rival
            if not may_wake:
                stand_in = _stand_in(nodes, links, notes, run, node)
                if stand_in == NONE:
                    return False
            if not nodes[stand_in].listed:
                _wake(nodes, links, notes, run, stand_in, node)
                if choice > 0.85:
                    other = links[_any_relay_of(links, run, nodes[stand_in])].dst
        _displace(nodes, links, notes, run, node)
        if other != index:
            _displace(nodes, links, notes, run, nodes[other])

    placed, done = True, 0
    while placed and done < run.queued:
        seeker = notes[done].queued
        done += 1
        # A literal False would make numba compile a second copy.
        link = _best_link(nodes, links, run, seeker, np.bool_(False))
        if link == NONE and may_wake and run.woken < _MOST_WOKEN:
            link = _best_link(nodes, links, run, seeker, may_wake)
            if link != NONE:
                _wake(nodes, links, notes, run, links[link].dst, nodes[seeker])
        placed = link != NONE
        if placed:
            _move(nodes, links, notes, run, link)
            if nodes[seeker].listed and nodes[seeker].kind == LEAVES:
                _guess_budget(nodes, links, run, nodes[seeker])
    node.listed, nodes[other].listed = min(node.listed, 1), min(nodes[other].listed, 1)
    return bool(placed and run.moved > 0)
