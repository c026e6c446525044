"""The routes that packets bound for one gateway may take, now and once a rollout is over."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass

from wakeplan.bus.messages import Route
from wakeplan.control.ledger import Account, Orders, route_in


@dataclass(frozen=True, slots=True)
class Lane:
    """`target` lists each node after its parent and its backups; a root's route is None."""

    gateway: str
    target: dict[str, Route | None]

    @classmethod
    def of(cls, gateway: str, targets: Mapping[str, Orders], gateways: Container[str]) -> "Lane":
        routes = {
            node: route_in(orders.routes, gateway, node in gateways)
            for node, orders in targets.items()
        }
        order = [node for node, route in routes.items() if route is None]
        # A path is whole in itself, so it waits for no other route.
        order += [node for node, route in routes.items() if route is not None and route.path]
        children = children_by_parent(
            (node, route.parent) for node, route in routes.items() if route and not route.path
        )
        for node in order:
            order.extend(children.get(node, ()))
        return cls(gateway, {node: routes[node] for node in order})

    def possible(
        self, accounts: Mapping[str, Account], gateways: Container[str]
    ) -> dict[str, list[Route | None]]:
        """For each node, its route here under each schedule that it may be running."""
        return {
            node: [route_in(o.routes, self.gateway, node in gateways) for o in account.possible]
            for node, account in accounts.items()
        }


def children_by_parent(edges: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    children: dict[str, list[str]] = {}
    for child, parent in edges:
        children.setdefault(parent, []).append(child)
    return children


def closure(starts: Iterable[str], edges: Mapping[str, Iterable[str]]) -> set[str]:
    """The starts, and all that the edges lead to from them."""
    found = set(starts)
    frontier = list(found)
    while frontier:
        for other in edges.get(frontier.pop(), ()):
            if other not in found:
                found.add(other)
                frontier.append(other)
    return found
