"""What a subtree costs, as a function of the time that is left for it.

With perfect links and no limits, a subtree with budget B costs exactly K / B, where
K(v) = (sqrt(c) + sqrt(sum of K over v's relay children))^2 (Cohen and Kapchits). Here a child u
waits k_u wake-ups, and its subtree costs fixed + K / (B - H). Relay v's interval x minimises

    c / x + s x + sum of K_u / (B - k_u (x + hop time) - H_u)

within its limits, leaving each child the least time that it needs; s is the cost of strobing.
The minimum's value and slope at v's usual budget give v's own three numbers. So the papers' case
stays exact, and every other part of the model enters to first order.
"""

from math import inf, sqrt
from typing import Any

from wakeplan.planning.search.compiler import kernel
from wakeplan.planning.search.records import LEAVES, NONE, RELAYS, Records

# The least part of a budget that a child is taken to keep, which keeps every cost finite.
LEAST_ROOM = 1e-3


@kernel
def sum_leaves(nodes: Records, links: Records, run: Any, relay: Any) -> None:
    relay.leaves_stale = 0
    relay.leaf_hz = relay.leaf_fixed = relay.leaf_strobe = relay.leaf_need_s = 0.0
    relay.leaf_waits = relay.tight_waits = relay.tight_reserve_s = 0.0
    index = relay.first[LEAVES]
    while index != NONE:
        leaf = nodes[index]
        link = links[leaf.link]
        waits = link.waits[LEAVES]
        relay.leaf_hz += leaf.rate_hz
        relay.leaf_fixed += leaf.rate_hz * leaf.send * link.tries
        relay.leaf_strobe += leaf.rate_hz * leaf.strobe
        relay.leaf_waits = max(relay.leaf_waits, waits)
        need_s = waits * (relay.shortest_s + run.hop_time_s) + leaf.reserve_s
        relay.leaf_need_s = max(relay.leaf_need_s, need_s)
        if leaf.reserve_s > relay.tight_reserve_s:
            relay.tight_waits, relay.tight_reserve_s = waits, leaf.reserve_s
        index = leaf.next


@kernel
def choose_interval(
    nodes: Records, links: Records, run: Any, relay: Any, budget_s: float
) -> tuple[float, float, float]:
    """The best interval, the cost of strobing, and the waits of the child that binds it, or 0."""
    hop_s, strobe = run.hop_time_s, relay.leaf_strobe
    span_s, binding = inf, 0.0
    if relay.leaf_waits > 0:
        span_s, binding = budget_s / relay.leaf_waits, relay.leaf_waits
    if relay.tight_waits > 0 and budget_s - relay.tight_reserve_s < span_s * relay.tight_waits:
        span_s, binding = (budget_s - relay.tight_reserve_s) / relay.tight_waits, relay.tight_waits
    pole_hz = pull = 0.0
    index = relay.first[RELAYS]
    while index != NONE:
        child = nodes[index]
        waits = links[child.link].waits[RELAYS]
        strobe += child.sent_hz * child.strobe
        if budget_s - child.need_s < span_s * waits:
            span_s, binding = (budget_s - child.need_s) / waits, waits
        if child.scale > 0:
            room_s = max(budget_s - waits * hop_s - child.overhead_s, LEAST_ROOM * budget_s)
            pole_hz = max(pole_hz, waits / room_s)
            pull += waits * child.scale / (room_s * room_s)
        index = child.next
    if relay.wake == 0:
        return relay.shortest_s, strobe, 0.0
    # Exact when the children are alike. Otherwise a little too often, which is the cheap side.
    often = sqrt(pull / relay.wake) + pole_hz
    interval_s = min(1 / sqrt(often * often + strobe / relay.wake), relay.longest_s)
    if interval_s > span_s - hop_s:
        interval_s = span_s - hop_s
    else:
        binding = 0.0
    least_s = max(relay.shortest_s, LEAST_ROOM * LEAST_ROOM * run.deadline_s)
    return max(min(interval_s, run.deadline_s), least_s), strobe, binding


@kernel
def settle(nodes: Records, links: Records, run: Any, relay: Any) -> None:
    """Works out a relay's numbers from its children's. A root's `fixed` is its tree's cost."""
    hop_s = run.hop_time_s
    received_hz, fixed, need_s = relay.leaf_hz, relay.leaf_fixed, relay.leaf_need_s
    index = relay.first[RELAYS]
    while index != NONE:
        child = nodes[index]
        link = links[child.link]
        received_hz += child.sent_hz
        fixed += child.fixed + child.sent_hz * child.send * link.tries
        need_s = max(need_s, link.waits[RELAYS] * (relay.shortest_s + hop_s) + child.need_s)
        index = child.next
    relay.sent_hz = received_hz + relay.rate_hz
    relay.need_s = max(need_s, relay.reserve_s)
    budget_s = relay.usual_budget_s
    if relay.parent != NONE:
        budget_s = max(budget_s, need_s + 0.25 * (run.deadline_s - need_s))
    interval_s, strobe, binding = choose_interval(nodes, links, run, relay, budget_s)

    elastic = slope = pull = 0.0
    index = relay.first[RELAYS]
    while index != NONE:
        child = nodes[index]
        waits = links[child.link].waits[RELAYS]
        room_s = budget_s - waits * (interval_s + hop_s) - child.overhead_s
        squeeze = 1 / max(room_s, LEAST_ROOM * budget_s)
        elastic += child.scale * squeeze
        slope += child.scale * squeeze * squeeze
        pull += waits * child.scale * squeeze * squeeze
        index = child.next
    cost = fixed + received_hz * relay.receive + strobe * interval_s + elastic
    if relay.wake > 0 and (relay.first[LEAVES] != NONE or relay.first[RELAYS] != NONE):
        waking = relay.wake / interval_s
        cost += waking
        if relay.shortest_s < interval_s < relay.longest_s:
            elastic += waking
        if binding > 0:
            slope += max(0.0, waking / interval_s - strobe - pull) / binding
            elastic = max(elastic, waking)
    relay.fixed, relay.scale, relay.overhead_s = cost, 0.0, 0.0
    if relay.parent == NONE:
        if need_s > budget_s * (1 + 1e-9):
            relay.fixed = inf
    elif slope > 0:
        room_s = min(elastic / slope, budget_s)
        relay.fixed = cost - slope * room_s
        relay.scale = slope * room_s * room_s
        relay.overhead_s = budget_s - room_s


@kernel
def inherit(nodes: Records, links: Records, run: Any, node: Any) -> None:
    """Gives a node the time that its parent leaves, and the cost of sending a packet from it."""
    link, parent = links[node.link], nodes[node.parent]
    node.budget_s = parent.budget_s - link.waits[RELAYS] * (parent.interval_s + run.hop_time_s)
    node.onward = (
        node.send * link.tries + node.strobe * parent.interval_s + parent.receive + parent.onward
    )


@kernel
def spread_budgets(nodes: Records, links: Records, notes: Records, run: Any) -> None:
    """Lists the relays from the gateways outward, and gives each its budget and interval."""
    done, run.relays = 0, run.roots
    while done < run.relays:
        relay = nodes[notes[done].relay]
        done += 1
        if relay.leaves_stale:
            sum_leaves(nodes, links, run, relay)
        if relay.parent == NONE:
            relay.budget_s, relay.onward = relay.usual_budget_s, 0.0
        else:
            inherit(nodes, links, run, relay)
            relay.budget_s = max(relay.budget_s, LEAST_ROOM * run.deadline_s)
        relay.interval_s = choose_interval(nodes, links, run, relay, relay.budget_s)[0]
        index = relay.first[RELAYS]
        while index != NONE:
            notes[run.relays].relay = index
            run.relays += 1
            index = nodes[index].next
