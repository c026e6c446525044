"""Gets schedules to their nodes: finds the way down, and sends again until one is applied."""

from collections.abc import Callable
from heapq import heappop, heappush
from math import inf

from wakeplan.bus.messages import Schedule
from wakeplan.control.ledger import Ledger
from wakeplan.control.view import MeshView
from wakeplan.model.network import Network


class Delivery:
    def __init__(
        self, view: MeshView, ledger: Ledger, parent_of: Callable[[str], str | None]
    ) -> None:
        self._view, self._ledger, self._parent_of = view, ledger, parent_of
        self._dead = view.liveness.dead_s
        self._sent_s: dict[str, float] = {}
        # For each node with a schedule on its way: when to send it again, and the wait before.
        self._retries: dict[str, tuple[float, float]] = {}
        self._detours: dict[str, str | None] | None = None
        self._network: Network | None = None
        self.due_s = inf

    @property
    def _deadline_s(self) -> float:
        return self._view.settings.options.deadline_s

    @property
    def _longest_wait_s(self) -> float:
        # A node reports about three times within the silence that would count as its death.
        return max(self._view.settings.silence_s / 3, 2 * self._deadline_s)

    def use(self, network: Network) -> None:
        self._network, self._detours = network, None

    def send(self, now_s: float, node: str, *, again: bool) -> Schedule:
        if not again:
            self._detours = None
        schedule = self.schedule(node)
        self._sent_s[node] = now_s
        wait_s = 2 * (
            self._retries[node][1] if again and node in self._retries else self._deadline_s
        )
        # A held schedule waits for its node's next report, and more copies would only cost energy.
        wait_s = self._longest_wait_s if schedule.hold else min(wait_s, self._longest_wait_s)
        self._retries[node] = now_s + wait_s, wait_s
        self.due_s = min(self.due_s, now_s + wait_s)
        return schedule

    def may_resend(self, now_s: float, node: str) -> bool:
        return now_s - self._sent_s.get(node, -inf) >= self._deadline_s

    def overdue(self, now_s: float) -> list[str]:
        """The nodes whose schedules are to be sent again although they have not been heard."""
        accounts = self._ledger.accounts
        self._detours = None
        self._retries = {
            node: retry
            for node, retry in self._retries.items()
            if node in accounts and accounts[node].pending and node not in self._dead
        }
        times_s = [due_s for due_s, _ in self._retries.values() if due_s > now_s]
        self.due_s = min(times_s, default=inf)
        return [node for node, (due_s, _) in self._retries.items() if due_s <= now_s]

    def forget(self, node: str) -> None:
        self._sent_s.pop(node, None)

    def schedule(self, node: str) -> Schedule:
        """The node's latest schedule, with today's way down."""
        account = self._ledger.accounts[node]
        orders = account.latest
        assert orders is not None
        sleeps = account.running is not None and account.running.interval_s is None
        return Schedule(
            node=node,
            version=account.latest_version,
            via=self._way_down(node, orders.routes[0].parent if orders.routes else None),
            interval_s=orders.interval_s,
            routes=orders.routes,
            sensing=orders.sensing,
            hold=sleeps and not account.advisory,
        )

    def _way_down(self, node: str, new_parent: str | None) -> tuple[str, ...]:
        """The way that the node's reports come up, if that still stands; else any that listens."""
        if self._network is None or node in self._network.gateways:
            return ()
        if way := self._climb(self._parent_of(node), self._parent_of, node):
            return way
        if self._detours is None:
            self._detours = self._listening_tree(self._network)
        for last in (self._parent_of(node), new_parent, self._detours.get(node)):
            if last in self._detours and (way := self._climb(last, self._detours.get, node)):
                return way
        return ()

    def _climb(
        self, hop: str | None, parent_of: Callable[[str], str | None], avoid: str
    ) -> tuple[str, ...]:
        assert self._network is not None
        way = {avoid: None}
        while hop is not None and hop not in way and hop not in self._dead:
            way[hop] = None
            if hop in self._network.gateways:
                return tuple(reversed(way))[:-1]
            hop = parent_of(hop)
        return ()

    def _listening_tree(self, network: Network) -> dict[str, str | None]:
        """Each node's last hop on the way down that needs the fewest transmissions."""
        previous: dict[str, str | None] = {}
        queue = [(0.0, gateway, "") for gateway in sorted(network.gateways)]
        while queue:
            cost, node, before = heappop(queue)
            if node in previous or node in self._dead:
                continue
            previous[node] = before or None
            account = self._ledger.accounts.get(node)
            if account and all(orders.interval_s is not None for orders in account.possible):
                for neighbour, success in network.links[node].items():
                    heappush(queue, (cost + 1 / success, neighbour, node))
        return previous
