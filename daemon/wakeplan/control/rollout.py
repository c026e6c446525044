"""Moves the mesh to a new phase without a loop, a sleeping parent or a missed deadline.

Each step looks at all that the nodes may be running (see `ledger`) and gives each the orders
closest to its target that are safe whichever of those it does run:

prepare  New relays start and intervals shorten, to those of `transition`. That is always safe.
switch   A node takes a new parent or backup once that one is *settled*: it and its whole path have
         confirmed their target routes and short enough intervals. Settled nodes send only to
         settled nodes, so no loop can close. The relays behind the node must have shortened too.
relax    A relay lengthens its interval, or sleeps, once every route through it is a target route
         and no sender counts on its present interval.

No stage waits for the whole mesh, so a silent node holds up only those that depend on it. A new
plan needs no special care: it starts from the same ledger.
"""

from collections.abc import Collection, Mapping
from math import inf

from msgspec.structs import replace

from wakeplan.bus.messages import JOIN_INTERVAL_S, Route
from wakeplan.control.lanes import Lane, children_by_parent, closure
from wakeplan.control.ledger import Account, Ledger, Orders, route_in
from wakeplan.control.snapshot import RolloutStage
from wakeplan.control.targets import target_orders
from wakeplan.control.transition import transition_intervals
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan


class Rollout:
    def __init__(self, network: Network, plan: Plan, phase: Phase, ledger: Ledger) -> None:
        self._network = network if phase.slots is None else network.slotted(len(phase.slots))
        self._ledger = ledger
        self.gateways = set(network.gateways)
        self.targets = target_orders(network, phase)
        named = {
            route.gateway
            for node in self.targets
            for orders in (self.targets[node], *ledger.accounts.get(node, Account()).possible)
            for route in orders.routes
        }
        self._lanes = [Lane.of(g, self.targets, self.gateways) for g in sorted(named)]
        self._allowed_s = self._prepare(plan)
        self.stage: RolloutStage = "prepare"
        self.behind = list(self.targets)
        self.has_begun = False

    def step(self, dead: Collection[str], strays: Mapping[str, str]) -> dict[str, Orders]:
        """The orders to issue now. `strays` gives the parents that nodes chose for themselves."""
        accounts = {n: account for n, account in self._ledger.accounts.items() if n not in dead}
        slow = {node for node in self._allowed_s if not self._is_prepared(node, accounts)}
        offers: dict[str, dict[str, Route | None]] = {node: {} for node in self.targets}
        in_flux: set[str] = set()
        for lane in self._lanes:
            in_flux |= self._switch(lane, accounts, slow, strays, offers)
        counted_on_s = self._counted_on_s(accounts, strays)
        # The old sources go on sensing until the new ones have begun.
        is_covered = all(
            orders.sensing
            for node, target in self.targets.items()
            if target.sensing and node in accounts
            for orders in accounts[node].possible
        )
        issued = {}
        for node, target in self.targets.items():
            account = accounts.get(node)
            if account is None:
                continue
            if account.advisory:
                orders = target
            else:
                routes = self._routes(node, account.latest, offers[node])
                if routes is None:
                    continue
                interval_s = self._relax(node, node not in in_flux, counted_on_s.get(node))
                was_sensing = account.latest is None or account.latest.sensing
                orders = Orders(
                    interval_s, routes, target.sensing or (was_sensing and not is_covered)
                )
            if orders != account.latest:
                issued[node] = orders
        self._take_stock(accounts, slow, issued)
        return issued

    def _prepare(self, plan: Plan) -> dict[str, float]:
        accounts = {n: a for n, a in self._ledger.accounts.items() if not a.advisory}
        return transition_intervals(self._network, plan, self.targets, self._lanes, accounts)

    def _is_prepared(self, node: str, accounts: Mapping[str, Account]) -> bool:
        """Whether the node is sure to wake as often as the rollout needs."""
        account, target = accounts.get(node), self.targets.get(node)
        if target is None:
            return True
        if account is None:
            return target.interval_s is None
        if account.advisory:
            return True
        if target.interval_s is None:
            return all((o.interval_s or 0.0) <= self._allowed_s[node] for o in account.possible)
        # A gateway on mains listens untold, unless a schedule from its days as a mote holds.
        listens_untold = node in self.gateways and self._network.nodes[node].mains
        return (account.running is not None or listens_untold) and all(
            o.interval_s is not None and o.interval_s <= self._allowed_s[node]
            for o in account.possible
        )

    def _switch(
        self,
        lane: Lane,
        accounts: Mapping[str, Account],
        slow: set[str],
        strays: Mapping[str, str],
        offers: dict[str, dict[str, Route | None]],
    ) -> set[str]:
        """Offers each node the route that it may take now; gives the nodes on unsettled routes."""
        possible = lane.possible(accounts, self.gateways)
        ahead = {n: {hop for r in routes if r for hop in r.hops} for n, routes in possible.items()}
        parents = {n: {r.parent for r in rs if r and not r.path} for n, rs in possible.items()}
        ahead_of_slow = closure((hop for node in slow for hop in ahead.get(node, ())), ahead)
        # Those behind a broken route cannot confirm anything, so no one waits for them.
        broken = closure(
            (node for node in accounts if node in strays or self._has_no_way(node, accounts)),
            children_by_parent((node, hop) for node, hops in ahead.items() for hop in hops),
        )
        settled: set[str] = set()
        for node, route in lane.target.items():
            if node not in accounts:
                continue
            if accounts[node].advisory:
                settled.add(node)
            elif route is None:
                offers[node][lane.gateway] = None
                if node not in slow and not ahead[node]:
                    settled.add(node)
            elif slow.isdisjoint(route.path) if route.path else route.parent in settled:
                told = possible[node][-1] if possible[node] else None
                has_moved = told is not None and told.hops == route.hops
                # A path must not lead back through a node that still sends by way of this one.
                is_free = node not in closure(route.path, parents)
                if has_moved or (is_free and (node in broken or node not in ahead_of_slow)):
                    # No new route leads to a leaf, so a backup that it has can close no loop.
                    is_leaf = self.targets[node].interval_s is None
                    offer = _with_backups(route, settled, told if is_leaf else None)
                    offers[node][lane.gateway] = offer
                    is_ready = accounts[node].running is not None and node not in slow
                    if is_ready and all(_is_within(r, offer, is_leaf) for r in possible[node]):
                        settled.add(node)
        for node, route in lane.target.items():
            if route is not None and node in ahead:
                ahead[node].update(route.hops)
        return closure((n for n in lane.target if n in accounts and n not in settled), ahead)

    def _has_no_way(self, node: str, accounts: Mapping[str, Account]) -> bool:
        running = accounts[node].running
        if running is None:
            return node not in self.gateways
        links = self._network.links.get(node, {})
        return any(
            route.parent not in links or any(hop not in accounts for hop in route.hops)
            for route in running.routes
        )

    def _routes(
        self, node: str, latest: Orders | None, offers: Mapping[str, Route | None]
    ) -> tuple[Route, ...] | None:
        """The node's routes with the offers taken, or None while it has none to be told of."""
        target, is_gateway = self.targets[node], node in self.gateways
        if len(offers) == len(self._lanes):
            whole = tuple(offers[route.gateway] or route for route in target.routes)
            if all(route_in(whole, g, is_gateway) == offer for g, offer in offers.items()):
                return whole
        if not offers:
            return latest.routes if latest else None
        told = latest.routes if latest else ()
        named = {*offers, *(route.gateway for route in told)}
        routes = [
            replace(route, gateway=lane.gateway)
            for lane in self._lanes
            if (route := offers.get(lane.gateway, route_in(told, lane.gateway, is_gateway)))
        ]
        # A node sends its own alarms on each route that it is given, so a lane that only follows
        # the first route is spelt out only if it would otherwise move with that one.
        fewer = [route for route in routes if route.gateway in named]
        if fewer and all(r in fewer or r.hops == fewer[0].hops for r in routes):
            return tuple(fewer)
        return tuple(routes)

    def _counted_on_s(
        self, accounts: Mapping[str, Account], strays: Mapping[str, str]
    ) -> dict[str, float]:
        """For each node that someone may send to, the shortest interval that a sender expects."""
        expected_s: dict[str, float] = {}

        def expect(node: str, interval_s: float) -> None:
            expected_s[node] = min(expected_s.get(node, inf), interval_s)

        for account in accounts.values():
            for orders in () if account.advisory else account.possible:
                for route in orders.routes:
                    for listener, interval_s in route.expected_intervals_s:
                        expect(listener, interval_s)
        for node, host in strays.items():
            if node in accounts and host in accounts and host in self.targets:
                running = accounts[host].running
                if running is not None:
                    heard_s = JOIN_INTERVAL_S if running.interval_s is None else running.interval_s
                elif accounts[host].applied:
                    heard_s = 0.0  # it runs a schedule that we have lost, so assume the worst
                else:
                    heard_s = JOIN_INTERVAL_S
                radio, shortest_s = self._network.radio, self._network.interval_limits(host)[0]
                expect(host, max(radio.round_down(heard_s), shortest_s or heard_s / 16))
        return expected_s

    def _relax(self, node: str, is_settled: bool, counted_on_s: float | None) -> float | None:
        """The interval to give the node now."""
        final_s = self.targets[node].interval_s
        if final_s is None and counted_on_s is None:
            return None
        if final_s is not None and is_settled and (counted_on_s is None or counted_on_s >= final_s):
            self._allowed_s[node] = final_s
        if self._network.nodes[node].listens_for_free:
            return 0.0
        interval_s = min(
            self._allowed_s.get(node, inf), inf if counted_on_s is None else counted_on_s
        )
        if final_s is None:
            self._allowed_s[node] = interval_s
        return interval_s

    def _take_stock(
        self, accounts: Mapping[str, Account], slow: set[str], issued: Mapping[str, Orders]
    ) -> None:
        behind = [
            node
            for node, target in self.targets.items()
            if node in accounts
            and not accounts[node].advisory
            and (node in issued or accounts[node].pending or accounts[node].running != target)
        ]
        self.behind, self.has_begun = behind, True

        def parents(orders: Orders | None) -> list[str] | None:
            return None if orders is None else [route.parent for route in orders.routes]

        if not behind:
            self.stage = "idle"
        elif any(node in slow and accounts[node].running for node in behind):
            self.stage = "prepare"
        elif any(parents(accounts[n].running) != parents(self.targets[n]) for n in behind):
            self.stage = "switch"
        else:
            self.stage = "relax"


def _is_within(route: Route | None, offer: Route, any_backups: bool) -> bool:
    """Whether `route` goes nowhere that `offer` does not."""
    if route is None or route.hops != offer.hops:
        return False
    return any_backups or set(route.backups) <= set(offer.backups)


def _with_backups(route: Route, settled: set[str], told: Route | None) -> Route:
    """`route` with those of its backups that are settled, or that `told` has already."""
    if all(backup in settled for backup in route.backups):
        return route
    had_s = dict(zip(told.backups, told.backup_intervals_s, strict=True)) if told else {}
    kept = {
        backup: interval_s if backup in settled else had_s[backup]
        for backup, interval_s in zip(route.backups, route.backup_intervals_s, strict=True)
        if backup in settled or backup in had_s
    }
    return replace(route, backups=tuple(kept), backup_intervals_s=tuple(kept.values()))
