"""The most rounds possible, by trying every way to run a round. It shares no code with planning."""

from dataclasses import replace
from itertools import combinations, product
from math import inf
from random import Random

import numpy as np
from scipy.optimize import LinearConstraint, milp

from tests.support import lossy_field, make_network
from wakeplan_nodes.studies.papers.rounds.layouts import event_grid


def small_grid(seed):
    """3 x 3 or 4 x 4 with perfect links. Sources relay on half of the seeds."""
    side, events, sources = ((3, 1, 2), (3, 2, 4), (4, 1, 2), (4, 2, 5), (4, 3, 7))[seed % 5]
    return event_grid(side, events, sources, seed, sources_relay=bool(seed // 5 % 2))


def with_batteries(network, factor):
    nodes = [replace(node, energy_j=factor * node.energy_j) for node in network.nodes.values()]
    return network.with_nodes(nodes)


def lossy_events(count, events, seed):
    """A lossy field with unequal batteries, in which three motes at random sense each event."""
    random, field = Random(seed), lossy_field(count, seed=seed)
    motes = [node for node in field.nodes.values() if not node.gateway]
    sources = {f"e{event}": random.sample(motes, 3) for event in range(events)}
    return field.with_nodes(
        replace(
            mote,
            energy_j=mote.energy_j * random.uniform(0.5, 1),
            covers=tuple(event for event in sources if mote in sources[event]),
        )
        for mote in motes
    )


def awkward_network(seed, profile="telosb"):
    """Six nodes with lossy links, unequal and zero costs, mains, pins and one or two gateways."""
    random = Random(seed)
    ids = ["gw", *"abcde"]
    gateways = ids[: random.choice((1, 1, 2))]
    links = [
        (a, b, random.choice((1.0, random.uniform(0.5, 1))))
        for a, b in combinations(ids, 2)
        if random.random() < 0.55
    ]
    events = random.choice(("", "x", "xy", "xyz"))
    nodes = {
        node: {
            "mains": random.random() < (0.7 if node in gateways else 0.1),
            "energy_j": random.choice((0, 4)) if random.random() < 0.1 else random.uniform(50, 300),
            "tx_cost_j": random.choice((0, 1, 1, 2)),
            "rx_cost_j": random.choice((0, 1, 1, 2)),
            "sense_cost_j": random.choice((0, 0.5, 2)),
            "round_cost_j": random.choice((0, 0, 0.1)),
            "can_relay": random.random() < 0.8,
            "pinned_parent": "c" if node == "e" and random.random() < 0.2 else None,
            "covers": tuple(e for e in events if random.random() < (0.05 if node == "gw" else 0.4)),
        }
        for node in ids
    }
    return make_network(links, gateways=gateways, profile=profile, nodes=nodes)


def most_rounds(network, round_costs):
    """The integer optimum over these ways to run a round, each a cost for every node."""
    batteries = [node for node in network.nodes.values() if not node.mains]
    columns = {tuple(costs[node.id] for node in batteries) for costs in round_costs}
    if any(not any(column) for column in columns):
        return inf
    costs_j = np.array(sorted(columns)).T
    # In units of the dearest round, so that the solver's tolerance buys no extra one.
    unit_j = costs_j.max()
    energy_j = np.array([node.energy_j for node in batteries])
    found = milp(
        -np.ones(len(columns)),
        constraints=LinearConstraint(costs_j / unit_j, ub=energy_j / unit_j),
        integrality=np.ones(len(columns)),
        options={"mip_rel_gap": 0},
    )
    assert found.success
    return round(-found.fun)


def costs_of_awake_sets(network):
    """Every set of sources and relays with none to spare. Links must be perfect and unpinned."""
    [gateway] = network.gateways
    relays = [node.id for node in network.nodes.values() if node.can_relay and not node.gateway]
    bit = {node: 1 << index for index, node in enumerate(network.nodes)}
    around = {node: sum(bit[other] for other in network.links[node]) for node in network.nodes}
    # Each connected set of relays, with the nodes that can send into it or to the gateway.
    hearing, pending = {0: around[gateway]}, [0]
    for awake in pending:
        for relay in relays:
            if hearing[awake] & bit[relay] and awake | bit[relay] not in hearing:
                hearing[awake | bit[relay]] = hearing[awake] | around[relay]
                pending.append(awake | bit[relay])
    for sources in _source_sets(network):
        wanted = sum(map(bit.get, sources))
        serving = {awake for awake, heard in hearing.items() if heard & wanted == wanted}
        for awake in serving:
            members = [relay for relay in relays if awake & bit[relay]]
            if not any(awake ^ bit[relay] in serving for relay in members):
                sent = dict.fromkeys((*sources, *members), 1.0)
                yield _costs(network, sources, {gateway, *members}, sent)


def costs_of_forests(network):
    """Every set of sources with every choice of parents, on any network of a few nodes."""

    def extended(parents, waiting):
        waiting = [node for node in waiting if node not in (*parents, *network.gateways)]
        if not waiting:
            yield parents
            return
        for parent in network.uplinks[waiting[0]]:
            above = parent
            while above in parents:
                above = parents[above]
            if above != waiting[0]:
                yield from extended(parents | {waiting[0]: parent}, [parent, *waiting[1:]])

    for sources in _source_sets(network):
        for parents in extended({}, sources):
            sent = {node: 1 / network.links[node][parent] for node, parent in parents.items()}
            yield _costs(network, sources, set(parents.values()), sent)


def _source_sets(network):
    reachable = set().union(*map(network.reachable_from, network.gateways))
    motes = sorted(reachable.difference(network.gateways))
    if not any(node.covers for node in network.nodes.values()):
        return [motes]
    events = {event for mote in motes for event in network.nodes[mote].covers}
    events = events.difference(*(network.nodes[node].covers for node in network.gateways))
    choices = [[mote for mote in motes if event in network.nodes[mote].covers] for event in events]
    return [sorted(chosen) for chosen in set(map(frozenset, product(*choices)))]


def _costs(network, sources, receivers, transmissions):
    return {
        node.id: node.round_cost_j
        + node.sense_cost_j * (node.id in sources)
        + node.rx_cost_j * (node.id in receivers)
        + node.tx_cost_j * transmissions.get(node.id, 0.0)
        for node in network.nodes.values()
    }
