"""What a plan costs each battery.

power = base power + wake cost / interval                      (while the node has an interval)
      + packets sent a second x (tx cost / p + strobe power x the parent's interval / 2)
      + packets received a second x rx cost

A node's own packets divide equally among the trees that it is on. In a phase that runs in rounds,
the cost of a round at the rate of rounds takes the place of the two terms for packets.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, pairwise
from math import inf

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.rounds import round_costs_j, round_rate_hz


def link_rates_hz(network: Network, trees: Sequence[Tree]) -> dict[tuple[str, str], float]:
    """The packets a second that cross each link in use, from sender to receiver."""
    nodes, tree_counts = network.nodes, Counter(chain.from_iterable(t.members for t in trees))
    # A gateway's own alarms have arrived already.
    own_hz = {
        node: 0.0 if nodes[node].gateway else nodes[node].rate_hz / count
        for node, count in tree_counts.items()
    }
    rates_hz: defaultdict[tuple[str, str], float] = defaultdict(float)
    for tree in trees:
        parents, received_hz = tree.parents, dict.fromkeys((tree.gateway, *tree.parents), 0.0)
        for node in reversed(tree.outward()):
            parent, rate_hz = parents[node], own_hz[node] + received_hz[node]
            rates_hz[node, parent] += rate_hz
            received_hz[parent] += rate_hz
        for node, path in tree.paths.items():
            for link in pairwise((node, *path)):
                rates_hz[link] += own_hz[node]
    return dict(rates_hz)


def slots_needed(network: Network, phase: Phase) -> float:
    """The sum of rate x hops, in packets of the slowest source: Ergen and Varaiya's slot count."""
    rates_hz = [n.rate_hz for n in network.nodes.values() if n.rate_hz and not n.gateway]
    return sum(link_rates_hz(network, phase.trees).values()) / min(rates_hz, default=inf)


def wake_powers_w(network: Network, intervals: Mapping[str, float]) -> dict[str, float]:
    """What waking costs each battery node that has an interval."""
    return {
        node: network.nodes[node].wake_cost_j / interval_s if interval_s else inf
        for node, interval_s in intervals.items()
        if not network.nodes[node].listens_for_free
    }


def phase_powers_w(network: Network, phase: Phase) -> dict[str, float]:
    """The power of each battery node while `phase` is in force."""
    nodes, strobe_power_w = network.nodes, network.radio.strobe_power_w
    powers_w = {node.id: node.base_power_w for node in nodes.values()}
    for node, power_w in wake_powers_w(network, phase.intervals).items():
        powers_w[node] += power_w
    if phase.runs_in_rounds:
        rounds_hz = round_rate_hz(network)
        for node, cost_j in round_costs_j(network, phase).items():
            powers_w[node] += rounds_hz * cost_j
    else:
        for (src, dst), rate_hz in link_rates_hz(network, phase.trees).items():
            send_j = nodes[src].tx_cost_j / network.links[src][dst]
            powers_w[src] += rate_hz * (send_j + strobe_power_w * phase.intervals[dst] / 2)
            powers_w[dst] += rate_hz * nodes[dst].rx_cost_j
    return {node: power_w for node, power_w in powers_w.items() if not nodes[node].mains}


def mean_powers_w(network: Network, phases: Iterable[Phase]) -> dict[str, float]:
    """The power of each battery node over the whole lifetime."""
    means_w: defaultdict[str, float] = defaultdict(float)
    for phase in phases:
        for node, power_w in phase_powers_w(network, phase).items():
            means_w[node] += phase.share * power_w
    return dict(means_w)


def total_wake_power_w(network: Network, phases: Iterable[Phase]) -> float:
    return sum(
        phase.share * sum(wake_powers_w(network, phase.intervals).values()) for phase in phases
    )


def node_lifetimes_s(network: Network, powers_w: Mapping[str, float]) -> dict[str, float]:
    return {
        node: network.nodes[node].energy_j / power_w if power_w > 0 else inf
        for node, power_w in powers_w.items()
    }


def lifetime_s(network: Network, phases: Iterable[Phase]) -> float:
    """The time until the first battery ends."""
    return min(node_lifetimes_s(network, mean_powers_w(network, phases)).values(), default=inf)
