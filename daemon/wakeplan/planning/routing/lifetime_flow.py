"""The lifetime LP (the paper's figure 1), in packets and joules, and the bound from its dual.

    minimise    z, the inverse of the lifetime
    subject to  packets out - packets in = rate                         at each mote
                base + out x tx cost / p + in x rx cost <= z x energy   at each battery

Waking and strobing are left out. They only add power, so no plan outlives this optimum.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from math import inf

from wakeplan.model.network import Network
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.forests import senders_to, shortest_forest
from wakeplan.planning.highs import Program
from wakeplan.planning.routing.batteries import live_batteries_j

Link = tuple[str, str]

_SLACK = 1e-9


@dataclass(frozen=True, slots=True)
class LifetimeFlow:
    """`flows_hz` is empty if time ran out. No plan lasts longer than `bound_s`."""

    flows_hz: dict[Link, float]
    bound_s: float


def longest_flow(network: Network, countdown: Countdown, *, shorten: bool = True) -> LifetimeFlow:
    """The flows that last longest and, with `shorten`, of those the ones that transmit least."""
    energies_j, links = live_batteries_j(network), _usable_links(network)
    nodes, rough_s = network.nodes, rough_bound_s(network)
    motes = dict.fromkeys(src for src, _ in links)
    # In these units the rates and the optimum are near 1, where the solver's tolerances suit them.
    unit_hz = max((nodes[mote].rate_hz for mote in motes), default=0.0)
    unit_s = rough_s if 0 < rough_s < inf else _priced_bound_s(network, _by_share(energies_j))
    if not (unit_hz and energies_j):
        return LifetimeFlow({}, rough_s)
    if unit_s == inf:
        unit_s = max(energies_j.values()) / unit_hz

    program = Program()
    rates = {mote: nodes[mote].rate_hz / unit_hz for mote in motes}
    balances = {mote: program.row({}, rate, rate) for mote, rate in rates.items()}
    batteries = {
        node: program.row({}, upper=-nodes[node].base_power_w * unit_s / energy_j)
        for node, energy_j in energies_j.items()
    }
    for (src, dst), success in links.items():
        rows = {balances[src]: 1.0} | ({balances[dst]: -1.0} if dst in balances else {})
        for node, cost_j in (src, nodes[src].tx_cost_j / success), (dst, nodes[dst].rx_cost_j):
            if node in batteries:
                rows[batteries[node]] = cost_j * unit_hz * unit_s / energies_j[node]
        program.variable(rows=rows)
        if not countdown.left_s:
            return LifetimeFlow({}, rough_s)
    drain = program.variable(1.0, rows=dict.fromkeys(batteries.values(), -1.0))
    best = program.solve(countdown.left_s)
    if best.values is None:
        return LifetimeFlow({}, rough_s)

    bound_s, values = rough_s, best.values
    if best.duals is not None:
        prices = {n: max(0.0, -best.duals[row]) / energies_j[n] for n, row in batteries.items()}
        bound_s = min(bound_s, _priced_bound_s(network, prices))
    if shorten and best.is_optimal:
        # Only the busiest batteries bind, so the LP alone leaves other packets free to wander.
        program.set_bounds(drain, 0.0, best.objective * (1 + _SLACK))
        program.set_costs({i: 1 / success for i, success in enumerate(links.values())} | {drain: 0})
        shorter = program.solve(countdown.left_s)
        values = values if shorter.values is None else shorter.values
    flows = zip(links, values[:drain].tolist(), strict=True)
    return LifetimeFlow({link: flow * unit_hz for link, flow in flows if flow > 0}, float(bound_s))


def rough_bound_s(network: Network) -> float:
    """A bound with no LP: each battery pays for its own packets, and all together for all."""
    routed = shortest_forest(network, network.gateways, lambda _: 1.0)
    bound_s = _priced_bound_s(network, _by_share(live_batteries_j(network)))
    for node in network.nodes.values():
        power_w = node.base_power_w
        if node.id in routed:
            power_w += node.rate_hz * node.tx_cost_j / max(network.uplinks[node.id].values())
        if power_w and not node.mains:
            bound_s = min(bound_s, node.energy_j / power_w)
    return bound_s


def _by_share(energies_j: Mapping[str, float]) -> dict[str, float]:
    return {node: 1 / energy_j for node, energy_j in energies_j.items()}


def _priced_bound_s(network: Network, prices: Mapping[str, float]) -> float:
    """The worth of all batteries over the least that a second can cost, at these prices a joule.

    This holds for any prices, so it does not rest on the solver's accuracy.
    """
    nodes, roots = network.nodes, network.gateways
    packet_costs = dict.fromkeys(roots, 0.0)
    queue = [(0.0, root) for root in roots]
    heapify(queue)
    while queue:
        cost, parent = heappop(queue)
        if cost == packet_costs[parent]:
            cost += prices.get(parent, 0.0) * nodes[parent].rx_cost_j
            for child, success in senders_to(network, parent, roots):
                through = cost + prices.get(child, 0.0) * nodes[child].tx_cost_j / success
                if through < packet_costs.get(child, inf):
                    packet_costs[child] = through
                    heappush(queue, (through, child))
    spending = sum(nodes[node].rate_hz * cost for node, cost in packet_costs.items())
    spending += sum(price * nodes[node].base_power_w for node, price in prices.items())
    worth = sum(price * nodes[node].energy_j for node, price in prices.items())
    return worth / spending if spending else inf


def _usable_links(network: Network) -> dict[Link, float]:
    """The links that lead to a gateway. Only a node with no other way sends to an empty battery."""
    roots, live = network.gateways, live_batteries_j(network)
    powered = {node.id for node in network.nodes.values() if node.mains or node.id in live}
    routed = shortest_forest(network, roots, lambda _: 1.0)
    spared = shortest_forest(network, roots, lambda _: 1.0, powered)
    return {
        (child, parent): success
        for parent in (*roots, *routed)
        for child, success in senders_to(network, parent, roots)
        if child not in spared or parent in roots or (parent in powered and parent in spared)
    }
