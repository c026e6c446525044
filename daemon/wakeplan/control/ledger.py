"""What each node may be running.

Schedules arrive late, twice, out of order or never, and a node takes any that is newer than its
own. So it runs the last one that it confirmed or any sent since, and a step is safe only if it is
safe for all of them.
"""

from collections.abc import Iterable

from msgspec import Struct

from wakeplan.bus.messages import Route


class Orders(Struct, frozen=True):
    """A schedule, less the way to deliver it. An `interval_s` of None means sleep."""

    interval_s: float | None
    routes: tuple[Route, ...]
    sensing: bool = True


class Account(Struct):
    """One node's schedules.

    `running` is what it confirmed as version `applied`, or None if that is no schedule of ours: the
    node is new, has rebooted, or was last told by a daemon whose state is lost. An `advisory` node
    only reports, and is taken to follow whatever it is told.
    """

    highest_version: int = 0
    applied: int = 0
    running: Orders | None = None
    pending: list[tuple[int, Orders]] = []
    advisory: bool = False

    @property
    def latest(self) -> Orders | None:
        return self.pending[-1][1] if self.pending else self.running

    @property
    def latest_version(self) -> int:
        return self.pending[-1][0] if self.pending else self.applied

    @property
    def possible(self) -> list[Orders]:
        sent = [orders for _, orders in self.pending]
        return sent if self.running is None else [self.running, *sent]


class Ledger:
    def __init__(self, accounts: dict[str, Account]) -> None:
        self.accounts = accounts
        self.unsaved: set[str] = set()

    def hear(self, node: str, version: int | None) -> bool:
        """Takes the version in a node's newest report, and says whether that is news."""
        account = self.accounts.get(node)
        if account is None:
            account = self.accounts[node] = Account(advisory=version is None)
        elif version is None or (version == account.applied and not account.advisory):
            return False
        if version is not None:
            if account.advisory:
                account.advisory, account.running = False, None
            else:
                account.running = dict(account.pending).get(version)
            # After a reboot, what was on its way rested on a state that is gone.
            rebooted = version < account.applied
            account.pending = [] if rebooted else [p for p in account.pending if p[0] > version]
            account.applied = version
            account.highest_version = max(account.highest_version, version)
        self.unsaved.add(node)
        return True

    def doubt(self, node: str) -> None:
        """Takes the node to run a schedule that is not ours, whatever its number."""
        account = self.accounts.get(node)
        if account is not None and not account.advisory:
            account.running, account.pending = None, []
            self.unsaved.add(node)

    def forget(self, node: str, keep_version: bool) -> None:
        """A schedule may be on its way to a living node, and its version must not be used again."""
        old = self.accounts.pop(node, None)
        if old is not None and keep_version:
            # It may come back with other firmware, and its first version will say if it obeys.
            self.accounts[node] = Account(old.highest_version, advisory=True)
        self.unsaved.add(node)

    def issue(self, node: str, orders: Orders) -> None:
        account = self.accounts[node]
        account.highest_version += 1
        if account.advisory:
            account.applied, account.running = account.highest_version, orders
        else:
            account.pending.append((account.highest_version, orders))
        self.unsaved.add(node)


def route_in(routes: Iterable[Route], lane: str, is_gateway: bool) -> Route | None:
    """The route that a packet bound for gateway `lane` takes, as a mote chooses it.

    A mote with no route to that gateway uses its first. A gateway keeps the packet.
    """
    first = None
    for route in routes:
        if route.gateway == lane:
            return route
        first = first or route
    return None if is_gateway else first
