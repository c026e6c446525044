"""Checks a plan against a network, whoever made it, and names each promise that it breaks."""

from collections.abc import Iterator
from itertools import filterfalse
from math import inf, isclose, isfinite

from wakeplan.errors import quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.power import lifetime_s, slots_needed, total_wake_power_w
from wakeplan.model.rounds import coverable_events, in_rounds, total_rounds
from wakeplan.model.timeliness import late_routes
from wakeplan.model.verify_rounds import check_coverage, check_round_budget, check_slots
from wakeplan.model.violation import Finding, Violation

# People and other programs round the figures that they write down.
_CLAIM_TOLERANCE = 0.01
_SHARE_TOLERANCE = 1e-6
_LIMIT_TOLERANCE = 1e-9
_TICK_TOLERANCE = 1e-6

# With one of these broken, delay and power have no meaning.
_STRUCTURAL_RULES = {"share", "unknown-node", "gateway", "route", "link", "sleeping-parent"}


def verify(network: Network, plan: Plan) -> list[Violation]:
    """Every promise that `plan` breaks on `network`; an empty list means that it is valid."""
    found = list(_check_shares(plan))
    reachable = {gateway: network.reachable_from(gateway) for gateway in network.gateways}
    for index, phase in enumerate(plan.phases):
        findings = list(_check_names(network, phase))
        if not findings:
            findings += _check_intervals(network, phase)
            for tree in phase.trees:
                findings += _check_routes(tree)
                findings += _check_hops(network, phase, tree)
            findings += _check_reach(network, plan, phase, reachable)
        found += [Violation(*finding, phase=index) for finding in dict.fromkeys(findings)]
    found += _check_unserved(network, plan, reachable)
    measurable = all(0 <= s < inf for phase in plan.phases for s in phase.intervals.values())
    if measurable and not any(violation.rule in _STRUCTURAL_RULES for violation in found):
        found += _check_deadlines(network, plan)
        events = coverable_events(network) if in_rounds(plan.phases) else set()
        for index, phase in enumerate(plan.phases):
            findings = [
                *_check_limits(network, plan, phase),
                *check_coverage(network, phase, events),
                *check_slots(network, phase),
            ]
            found += [Violation(*finding, phase=index) for finding in findings]
        found += check_round_budget(network, plan)
        found += _check_claims(network, plan)
    return found


def _check_shares(plan: Plan) -> Iterator[Violation]:
    for index, phase in enumerate(plan.phases):
        if not 0 <= phase.share <= 1 + _SHARE_TOLERANCE:
            yield Violation("share", f"share {phase.share:g} is not from 0 to 1", phase=index)
    total = sum(phase.share for phase in plan.phases)
    if not isclose(total, 1, abs_tol=_SHARE_TOLERANCE):
        yield Violation("share", f"the phases' shares add up to {total:.7g}, not 1")


def _check_names(network: Network, phase: Phase) -> Iterator[Finding]:
    named = [*phase.intervals, *(phase.sources or ())]
    named += [node for slot in phase.slots or () for pair in slot for node in pair]
    for tree in phase.trees:
        named += [tree.gateway, *tree.members, *sorted(tree.receivers)]
    for node in named:
        if node not in network.nodes:
            yield "unknown-node", "is not in the network", node
    roots = [tree.gateway for tree in phase.trees if tree.gateway in network.nodes]
    for root in roots:
        if not network.nodes[root].gateway:
            yield "gateway", "is the root of a tree but not a gateway", root
        elif roots.count(root) > 1:
            yield "gateway", "is the root of more than one tree", root


def _check_intervals(network: Network, phase: Phase) -> Iterator[Finding]:
    radio = network.radio
    for node_id, interval_s in phase.intervals.items():
        node = network.nodes[node_id]
        if interval_s == 0:
            if not node.listens_for_free:
                yield "interval", "always listens (interval 0) on a battery", node_id
            continue
        if not (isfinite(interval_s) and interval_s > 0):
            yield "interval", f"interval {interval_s:g} s is not a length of time", node_id
            continue
        shortest_s = radio.min_interval_s * (1 - _LIMIT_TOLERANCE)
        if not shortest_s <= interval_s <= radio.max_interval_s * (1 + _LIMIT_TOLERANCE):
            limits = f"{radio.min_interval_s:g} to {radio.max_interval_s:g} s"
            yield "interval", f"interval {interval_s:g} s is outside the radio's {limits}", node_id
        ticks = interval_s / radio.tick_s if radio.tick_s else 0.0
        if not isfinite(ticks) or abs(ticks - round(ticks)) > _TICK_TOLERANCE:
            whole = f"a whole number of ticks of {radio.tick_s:g} s"
            yield "tick", f"interval {interval_s:.9g} s is not {whole}", node_id
        power_w = node.wake_cost_j / interval_s
        if not node.mains and power_w > node.max_wake_power_w * (1 + _LIMIT_TOLERANCE):
            cap = f"its cap of {node.max_wake_power_w:.6g} W"
            yield "cap", f"waking takes {power_w:.6g} W, above {cap}", node_id


def _check_routes(tree: Tree) -> Iterator[Finding]:
    gateway = quoted(tree.gateway)
    if tree.gateway in tree.parents or tree.gateway in tree.paths:
        yield "route", "is the root of its tree, yet has a route in it", tree.gateway
    settled = {tree.gateway, *tree.outward()}
    for start in filterfalse(settled.__contains__, tree.parents):
        # Only the place where a chain goes wrong is named, not every node behind it.
        chain: dict[str, None] = {}
        node = start
        while node not in settled and node not in chain and node in tree.parents:
            chain[node] = None
            node = tree.parents[node]
        if node in chain:
            yield "route", f"its route is a loop that never reaches {gateway}", node
        elif node not in settled:
            yield "route", f"is a parent but has no route to {gateway}", node
        settled.update(chain)
    for node, path in tree.paths.items():
        if node in tree.parents:
            yield "route", f"has both a parent and a path to {gateway}", node
        if not path or path[-1] != tree.gateway:
            yield "route", f"its path does not end at {gateway}", node
        elif len({node, *path}) <= len(path):
            yield "route", f"its path to {gateway} has a loop", node


def _check_hops(network: Network, phase: Phase, tree: Tree) -> Iterator[Finding]:
    for src, dst in tree.hops:
        if dst not in network.links[src]:
            success = network.prr.get((src, dst), 0.0) * network.prr.get((dst, src), 0.0)
            why = f"{success:.3g} of tries succeed, under {network.radio.min_link_success:g}"
            yield "link", f"has no link to {quoted(dst)}: {why}", src
        if dst not in phase.intervals:
            yield "sleeping-parent", "is a parent but has no interval, so it sleeps", dst
        if not network.may_forward(dst, tree.gateway):
            yield "can-relay", "is a parent although can_relay is false", dst
        pin = network.nodes[src].pinned_parent
        if pin not in (None, dst):
            yield "pin", f"sends to {quoted(dst)} but is pinned to {quoted(pin)}", src


def _check_reach(
    network: Network, plan: Plan, phase: Phase, reachable: dict[str, set[str]]
) -> Iterator[Finding]:
    members = {tree.gateway: set(tree.members) for tree in phase.trees}
    for node in network.nodes if phase.sources is None else phase.sources:
        if network.nodes[node].gateway or plan.unserved.get(node) == "unreachable":
            continue
        if not any(node in on_tree for on_tree in members.values()):
            yield "unrouted", "has no route, and is not listed as unreachable", node
        elif plan.reach == "all":
            for gateway, within_reach in reachable.items():
                if node in within_reach and node not in members.get(gateway, ()):
                    yield "unrouted", f"has no route to gateway {quoted(gateway)}", node


def _check_unserved(
    network: Network, plan: Plan, reachable: dict[str, set[str]]
) -> Iterator[Violation]:
    for node, reason in plan.unserved.items():
        if node not in network.nodes:
            yield Violation("unknown-node", "is listed as unserved but not in the network", node)
        elif reason == "unreachable" and any(node in nodes for nodes in reachable.values()):
            yield Violation("unserved", "is listed as unreachable, but a route exists", node)


def _check_deadlines(network: Network, plan: Plan) -> Iterator[Violation]:
    routes = late_routes(network, plan.phases, plan.deadline_s, plan.confidence)
    for node, route in routes.items():
        if node not in plan.unserved:
            message = (
                f"misses its deadline: reaches {quoted(route.gateway)} within "
                f"{route.deadline_s:g} s with probability {route.on_time_chance:.6g}, "
                f"under {plan.confidence:g}"
            )
            yield Violation("deadline", message, node, route.phase)


def _check_limits(network: Network, plan: Plan, phase: Phase) -> Iterator[Finding]:
    if (most := plan.max_hops) is not None:
        for tree in phase.trees:
            hops = {tree.gateway: 0} | {node: len(path) for node, path in tree.paths.items()}
            for node in tree.outward():
                hops[node] = hops[tree.parents[node]] + 1
            for node, count in hops.items():
                if count > most:
                    yield "hops", f"its route has {count} hops, over the limit of {most}", node
    if plan.max_slots is not None:
        needed = slots_needed(network, phase)
        if needed > plan.max_slots * (1 + _LIMIT_TOLERANCE):
            yield (
                "hops",
                f"the routes need {needed:g} slots, over the limit of {plan.max_slots:g}",
                None,
            )


def _check_claims(network: Network, plan: Plan) -> Iterator[Violation]:
    if plan.bound is not None and plan.objective in ("lifetime_s", "rounds"):
        rounds = total_rounds(plan.phases)
        reached = rounds if plan.objective == "rounds" else lifetime_s(network, plan.phases)
        if reached > plan.bound * (1 + _SHARE_TOLERANCE):
            beaten = f"the plan itself reaches {reached:.8g}"
            yield Violation(
                "bound", f"{plan.objective} has a bound of {plan.bound:.8g}, but {beaten}"
            )
    if plan.lifetime_s is not None:
        actual_s = lifetime_s(network, plan.phases)
        if plan.lifetime_s > actual_s * (1 + _CLAIM_TOLERANCE):
            truth = f"the first battery ends after {actual_s:.6g} s"
            yield Violation("lifetime", f"lifetime_s claims {plan.lifetime_s:.6g}, but {truth}")
    if plan.wake_power_w is not None:
        actual_w = total_wake_power_w(network, plan.phases)
        if not isclose(plan.wake_power_w, actual_w, rel_tol=_CLAIM_TOLERANCE):
            truth = f"the intervals come to {actual_w:.6g} W"
            claim = f"wake_power_w claims {plan.wake_power_w:.6g}"
            yield Violation("wake-power", f"{claim}, but {truth}")
