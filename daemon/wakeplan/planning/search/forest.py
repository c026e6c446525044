"""The trees under search: changing them, costing a change, and taking it back.

A move hangs some nodes elsewhere. Only the relays above those are costed again. Each node also
keeps its links to relays (its offers), so that finding it a parent need not scan its neighbours.
"""

from typing import Any

from wakeplan.planning.search.compiler import kernel
from wakeplan.planning.search.costs import settle, sum_leaves
from wakeplan.planning.search.records import LEAVES, NONE, RELAYS, Records


@kernel
def has_children(node: Any) -> bool:
    return bool(node.first[LEAVES] != NONE or node.first[RELAYS] != NONE)


@kernel
def strays_on(node: Any, link: Any) -> int:
    """1 if taking this link would be a change from the plan in force, and else 0."""
    return 1 if node.home_link != NONE and node.home_link != link else 0


@kernel
def _refile(nodes: Records, index: Any, parent: Any) -> None:
    """Moves a node to the list of `parent` that fits its kind."""
    node = nodes[index]
    if node.parent != NONE:
        if node.previous == NONE:
            nodes[node.parent].first[node.kind] = node.next
        else:
            nodes[node.previous].next = node.next
        if node.next != NONE:
            nodes[node.next].previous = node.previous
        if node.kind == LEAVES:
            nodes[node.parent].leaves_stale = 1
    node.parent, node.kind = parent, RELAYS if has_children(node) else LEAVES
    if parent != NONE:
        node.previous, node.next = NONE, nodes[parent].first[node.kind]
        if node.next != NONE:
            nodes[node.next].previous = index
        nodes[parent].first[node.kind] = index
        if node.kind == LEAVES:
            nodes[parent].leaves_stale = 1


@kernel
def hang(nodes: Records, links: Records, link: Any) -> None:
    """Makes `link` its sender's way up."""
    index, parent = links[link].src, links[link].dst
    former = nodes[index].parent
    nodes[index].link = link
    _refile(nodes, index, parent)
    if nodes[parent].kind == LEAVES:
        _refile(nodes, parent, nodes[parent].parent)
    if former != NONE and not has_children(nodes[former]):
        _refile(nodes, former, nodes[former].parent)


@kernel
def offer(nodes: Records, links: Records, relay: Any) -> None:
    relay.listed = 1
    for place in range(relay.first_down, relay.end_down):
        link = links[place].down
        sender = nodes[links[link].src]
        links[sender.first_up + sender.offers].offer = link
        sender.offers += 1


@kernel
def _withdraw(nodes: Records, links: Records, relay: Any) -> None:
    relay.listed = 0
    for place in range(relay.first_down, relay.end_down):
        link = links[place].down
        sender = nodes[links[link].src]
        sender.offers -= 1
        last = slot = sender.first_up + sender.offers
        while links[slot].offer != link:
            slot -= 1
        links[slot].offer = links[last].offer


@kernel
def mark_stale(nodes: Records, notes: Records, run: Any, index: Any) -> None:
    """Notes that a node and all above it must be costed again, and saves their numbers."""
    while index != NONE and not nodes[index].stale:
        node, note = nodes[index], notes[run.changed]
        run.changed += 1
        note.changed, note.fixed, note.scale = index, node.fixed, node.scale
        note.overhead_s, note.need_s, note.sent_hz = node.overhead_s, node.need_s, node.sent_hz
        node.stale = 1
        index = node.parent
        if index != NONE:
            nodes[index].waiting += 1


@kernel
def recost(nodes: Records, links: Records, notes: Records, run: Any) -> float:
    """Costs the stale nodes, each after its children, and gives the cost of all the trees."""
    for row in range(run.changed):
        index = notes[row].changed
        while index != NONE and nodes[index].stale and nodes[index].waiting == 0:
            node = nodes[index]
            if node.leaves_stale:
                sum_leaves(nodes, links, run, node)
            settle(nodes, links, run, node)
            node.stale = 0
            index = node.parent
            if index != NONE:
                nodes[index].waiting -= 1
    cost = 0.0
    for row in range(run.roots):
        cost += nodes[notes[row].relay].fixed
    return cost


@kernel
def close_move(nodes: Records, links: Records, notes: Records, run: Any, keep: bool) -> None:
    """Keeps the move or takes it back, and withdraws the offers of nodes that now sleep."""
    if not keep:
        for row in range(run.moved - 1, -1, -1):
            hang(nodes, links, notes[row].old_link)
        for row in range(run.changed):
            note = notes[row]
            node = nodes[note.changed]
            node.fixed, node.scale, node.overhead_s = note.fixed, note.scale, note.overhead_s
            node.need_s, node.sent_hz = note.need_s, note.sent_hz
    for row in range(run.woken + run.changed):
        node = nodes[notes[row].woken if row < run.woken else notes[row - run.woken].changed]
        if node.listed and node.parent != NONE and not has_children(node):
            _withdraw(nodes, links, node)
    run.queued = run.moved = run.woken = run.changed = 0


@kernel
def load(nodes: Records, links: Records, notes: Records, run: Any) -> None:
    """Builds the trees that each node's `best_link` describes, and costs them."""
    for node in nodes:
        node.parent = node.link = node.first[LEAVES] = node.first[RELAYS] = NONE
        node.kind, node.leaves_stale = LEAVES, 1
        node.offers = node.listed = node.stale = node.waiting = 0
    run.strays = 0
    for node in nodes:
        if node.best_link != NONE:
            run.strays += strays_on(node, node.best_link)
            hang(nodes, links, node.best_link)
    for row in range(run.roots):
        offer(nodes, links, nodes[notes[row].relay])
        mark_stale(nodes, notes, run, notes[row].relay)
    for node in nodes:
        if node.parent != NONE and not nodes[node.parent].listed:
            offer(nodes, links, nodes[node.parent])
            mark_stale(nodes, notes, run, node.parent)
    run.cost = recost(nodes, links, notes, run)
    run.changed = 0
