"""Why a node's alarms are late or do not arrive, as facts for a page to put into words."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from math import isfinite

from msgspec import Struct

from wakeplan.control.budget import Budget, route_budget
from wakeplan.control.dossier import Dossier, InForce


class Cause(Struct, tag_field="kind"):
    """In JSON, `kind` tells the causes apart."""


class Dead(Cause, tag="dead"):
    """It is silent, though its way to the gateway was open."""


class CutOff(Cause, tag="cut_off"):
    """It is silent, and so is `behind`, the last silent node on its way."""

    behind: str | None


class Deaf(Cause, tag="deaf"):
    """It is heard, but hears no one."""


class New(Cause, tag="new"):
    """No plan has it yet."""


class NoLink(Cause, tag="no_link"):
    """Its best link to a living node, if it has one, is under the `least` that counts."""

    best: str | None
    success: float
    least: float


class NoRelay(Cause, tag="no_relay"):
    """These neighbours have a route, but may not relay."""

    neighbours: tuple[str, ...]


class Island(Cause, tag="island"):
    """It has links, but only to nodes that have no route either."""

    neighbours: tuple[str, ...]


class TooFar(Cause, tag="too_far"):
    """At the shortest intervals, and with no loss, its hops take `least_s`."""

    gateway: str
    hops: int
    least_s: float


class SlowRelays(Cause, tag="slow_relays"):
    """At the shortest intervals the route would be in time, but the strategy has longer ones."""

    gateway: str
    strategy: str


class Capped(Cause, tag="capped"):
    """A cap on its wake power keeps a relay's interval at `interval_s` or more."""

    relay: str
    interval_s: float


class Lossy(Cause, tag="lossy"):
    """The link whose missed wake-ups cost the route most."""

    sender: str
    receiver: str
    success: float
    miss: float


class NeedsLonger(Cause, tag="needs_longer"):
    """The deadline that the route could meet. Until then its relays do not wake their fastest."""

    deadline_s: float


class Pinned(Cause, tag="pinned"):
    """The operator has fixed a link of the route."""

    sender: str
    receiver: str


class OwnDeadline(Cause, tag="own_deadline"):
    """Its deadline is shorter than the mesh's."""

    deadline_s: float


class DeadRelay(Cause, tag="dead_relay"):
    """The plan in force still leads it through a node that has died."""

    relay: str


class OtherParent(Cause, tag="other_parent"):
    """It sends to a parent that the plan does not give it, so the plan's figures may not hold."""

    parent: str
    is_backup: bool


def causes(dossier: Dossier, budgets: Sequence[Budget]) -> list[Cause]:
    """The weightiest first; none for a node that runs as planned and is in time."""
    found = list(_causes(dossier, budgets))
    # Routes to several gateways may share a cause.
    return [cause for index, cause in enumerate(found) if cause not in found[:index]]


def _causes(dossier: Dossier, budgets: Sequence[Budget]) -> Iterator[Cause]:
    state, in_force = dossier.state, dossier.in_force
    if state == "dead":
        yield Dead()
    elif state == "cut_off":
        silent = list(takewhile((dossier.dead | dossier.cut_off).__contains__, dossier.way))
        yield CutOff(behind=silent[-1] if silent else None)
    elif state == "deaf":
        yield Deaf()
    elif state == "gateway":
        return
    elif in_force is None or state == "new":
        yield New()
    elif state == "unreachable":
        yield _why_unreachable(dossier, in_force)
    else:
        for budget in budgets:
            yield from (
                DeadRelay(relay=h.receiver) for h in budget.hops if h.receiver in dossier.dead
            )
            if not budget.served:
                yield from _why_late(dossier.node, budget, in_force)
        routes = dossier.target.routes if dossier.target else ()
        if routes and dossier.way and all(dossier.way[0] != route.parent for route in routes):
            parent = dossier.way[0]
            yield OtherParent(parent=parent, is_backup=any(parent in r.backups for r in routes))


def _why_unreachable(dossier: Dossier, in_force: InForce) -> Cause:
    network = in_force.network
    neighbours = network.links[dossier.node]
    if not neighbours:
        best, success = next(iter(dossier.neighbours.items()), (None, 0.0))
        return NoLink(best=best, success=success, least=network.radio.min_link_success)
    if barred := sorted(network.within_reach().intersection(neighbours)):
        return NoRelay(neighbours=tuple(barred))
    return Island(neighbours=tuple(sorted(neighbours)))


def _why_late(node: str, budget: Budget, in_force: InForce) -> Iterator[Cause]:
    plan, network, gateway = in_force.plan, in_force.network, budget.gateway
    route, radio = tuple(hop.receiver for hop in budget.hops), network.radio
    shortest_s = {relay: network.interval_limits(relay)[0] for relay in route}
    quickest = route_budget(node, route, {**in_force.phase.intervals, **shortest_s}, in_force)
    if quickest.served:
        yield SlowRelays(gateway=gateway, strategy=plan.strategy)
    elif quickest.waits_s > budget.deadline_s:
        yield TooFar(gateway=gateway, hops=len(route), least_s=quickest.waits_s)
    else:
        worst = max(quickest.hops, key=lambda hop: hop.miss * hop.wait_s)
        yield Lossy(
            sender=worst.sender, receiver=worst.receiver, success=worst.success, miss=worst.miss
        )
    for hop in budget.hops:
        if shortest_s[hop.receiver] > radio.round_up(max(radio.min_interval_s, radio.tick_s)):
            yield Capped(relay=hop.receiver, interval_s=shortest_s[hop.receiver])
        if network.nodes[hop.sender].pinned_parent is not None:
            yield Pinned(sender=hop.sender, receiver=hop.receiver)
    if budget.deadline_s < plan.deadline_s:
        yield OwnDeadline(deadline_s=budget.deadline_s)
    if not quickest.served and isfinite(quickest.delay_s):
        yield NeedsLonger(deadline_s=quickest.delay_s)
