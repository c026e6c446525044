"""Intervals that keep the deadline on every mix of old and new routes.

A node changes parent only once its whole new path has confirmed. So whichever schedules have
arrived, a route is some old hops followed by one node's new path, and those are few enough to
list. Where one is late, all its waits shrink by one factor, which shrinks its delay by the same.
"""

from collections.abc import Container, Iterable, Iterator, Mapping
from math import inf

from wakeplan.control.lanes import Lane
from wakeplan.control.ledger import Account, Orders, route_in
from wakeplan.model.delay import Delay, plus_link, route_delay
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan

# A node that a fade has made later than this many deadlines has no promise left to keep.
_LOST_CAUSE = 2.0
# Relays that reach their shortest interval leave more for the others to give, in a further pass.
_MAX_PASSES = 40

# A node and the hops after it, its delay, and its own interval (None: asleep).
_Walk = tuple[tuple[str, ...], Delay, float | None]
# For each parent, its possible children, each with its longest interval while it is that.
_Children = dict[str, dict[str, float | None]]


def transition_intervals(
    network: Network,
    plan: Plan,
    targets: Mapping[str, Orders],
    lanes: Iterable[Lane],
    accounts: Mapping[str, Account],
) -> dict[str, float]:
    """The longest interval that each old or new relay may have until its routes have settled."""
    possible = {node: accounts[node].possible for node in network.nodes if node in accounts}
    intervals_s = {node: o.interval_s for node, o in targets.items() if o.interval_s is not None}
    longest_now_s = {}
    for node, orders in possible.items():
        if listening_s := [o.interval_s for o in orders if o.interval_s is not None]:
            longest_now_s[node] = max(listening_s)
            intervals_s[node] = min(intervals_s.get(node, inf), listening_s[-1])
    promised = {node for node, orders in targets.items() if orders.sensing}
    promised.difference_update(plan.unserved, network.gateways)
    for lane in lanes:
        mixer = _Mixer(network, plan, _old_children(network, lane.gateway, possible))
        mixer.shorten(lane, promised, longest_now_s, intervals_s)
    return intervals_s


def _old_children(network: Network, lane: str, possible: Mapping[str, list[Orders]]) -> _Children:
    children: _Children = {}
    for node, all_orders in possible.items():
        for orders in sorted(
            all_orders, key=lambda o: -1 if o.interval_s is None else o.interval_s
        ):
            route = route_in(orders.routes, lane, network.nodes[node].gateway)
            # A path does not follow its first hop's route, so no change there can lengthen it.
            if route is not None and not route.path and route.parent in network.links[node]:
                children.setdefault(route.parent, {})[node] = orders.interval_s
    return children


class _Mixer:
    def __init__(self, network: Network, plan: Plan, old_children: _Children) -> None:
        self._network, self._plan, self._old_children = network, plan, old_children
        deadlines_s = (network.deadline_for(g, g, plan.deadline_s) for g in network.gateways)
        self._horizon_s = _LOST_CAUSE * max(deadlines_s)

    def shorten(
        self,
        lane: Lane,
        promised: Container[str],
        longest_now_s: Mapping[str, float],
        intervals_s: dict[str, float],
    ) -> None:
        confidence, start = self._plan.confidence, Delay.zero(self._horizon_s)
        new: dict[str, _Walk] = {}
        for node, route in lane.target.items():
            if route is None:
                new[node] = (node,), start, intervals_s.get(node)
            elif route.path:
                delay = route_delay(self._network, node, route.path, intervals_s, self._horizon_s)
                new[node] = (node, *route.path), delay, intervals_s.get(node)
            else:
                new[node] = self._extended(new[route.parent], node, intervals_s.get(node))
        roots = [
            ((n,), start, longest_now_s.get(n)) for n, route in lane.target.items() if not route
        ]
        is_hopeless: dict[str, bool] = {}
        for hops, delay, _ in self._along_old_hops(roots, None, skip=()):
            is_hopeless[hops[0]] = (
                is_hopeless.get(hops[0], True) and delay.quantile_s(confidence) == inf
            )
        pure = {walk[0] for walk in new.values()}
        # Delays found before a shortening are too long after it, which errs on the safe side.
        for hops, delay, _ in self._along_old_hops(new.values(), intervals_s, skip=pure):
            node = hops[0]
            if node in promised and not is_hopeless.get(node):
                limit_s = self._network.deadline_for(node, hops[-1], self._plan.deadline_s)
                if not delay.meets(limit_s, confidence):
                    self._fit(hops, limit_s, intervals_s)

    def _extended(self, walk: _Walk, child: str, child_interval_s: float | None) -> _Walk:
        hops, delay, interval_s = walk
        assert interval_s is not None
        longer = plus_link(delay, self._network, child, hops[0], interval_s)
        return (child, *hops), longer, child_interval_s

    def _along_old_hops(
        self,
        starts: Iterable[_Walk],
        intervals_s: Mapping[str, float] | None,
        skip: Container[tuple[str, ...]],
    ) -> Iterator[_Walk]:
        """Every way to lengthen the walks by old hops, at these intervals or else the old ones."""
        stack = list(starts)
        while stack:
            hops, _, interval_s = walk = stack.pop()
            children = {} if interval_s is None else self._old_children.get(hops[0], {})
            for child, old_s in children.items():
                if child not in hops and (child, *hops) not in skip:
                    own_s = old_s if intervals_s is None else intervals_s.get(child)
                    stack.append(self._extended(walk, child, own_s))
                    yield stack[-1]

    def _fit(self, hops: tuple[str, ...], limit_s: float, intervals_s: dict[str, float]) -> None:
        network, confidence = self._network, self._plan.confidence
        radio, relays = network.radio, hops[1:]
        for _ in range(_MAX_PASSES):
            delay = route_delay(network, hops[0], relays, intervals_s, 2 * limit_s)
            if delay.meets(limit_s, confidence):
                return
            factor = max(0.5, limit_s / delay.quantile_s(confidence))
            before_s = [intervals_s[relay] for relay in relays]
            for relay, interval_s in zip(relays, before_s, strict=True):
                # The extra percent saves the many small passes that would follow.
                wanted_s = 0.99 * factor * (interval_s + radio.hop_time_s) - radio.hop_time_s
                shortest_s = max(network.interval_limits(relay)[0], interval_s / 4)
                allowed_s = max(radio.round_up(shortest_s), radio.round_down(wanted_s))
                intervals_s[relay] = min(interval_s, allowed_s)
            if before_s == [intervals_s[relay] for relay in relays]:
                return
