"""Random trees for the interval methods, and the same problem put to a general convex solver."""

from random import Random

import numpy as np

from tests.support import make_network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.power import link_rates_hz, phase_powers_w
from wakeplan.model.profiles import profile_named
from wakeplan.model.timeliness import worst_timeliness
from wakeplan.planning.forests import forest_trees
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.studies.papers.gateways.dense import dense_field


def random_trees(random, count, gateways, span):
    """Spanning trees in which each node hangs under one of the `span` nodes placed before it."""
    trees = []
    for gateway in gateways:
        order = [gateway, *random.sample([f"n{i}" for i in range(count)], count)]
        parents = {
            node: order[random.randrange(max(0, place - span), place)]
            for place, node in enumerate(order)
            if place
        }
        trees.append(Tree(gateway, parents))
    return trees


def convex_case(seed, count, gateways, span, strobe_power_w=0.0):
    """Perfect links, random costs, and caps that a deadline of 1 s only just allows."""
    random = Random(seed)
    roots = [f"g{i}" for i in range(gateways)]
    trees = random_trees(random, count, roots, span)
    depth = max(len(tree.route(node)) for tree in trees for node in tree.parents)
    nodes = {}
    for node in [*roots, *trees[0].parents]:
        cost_j = 10 ** random.uniform(-1.5, 1.5)
        nodes[node] = {"mains": False, "wake_cost_j": cost_j, "rate_hz": 1.0}
        if random.random() < 0.7:
            nodes[node]["max_wake_power_w"] = cost_j * depth / random.uniform(0.5, 1.0)
    links = [link for tree in trees for link in tree.parents.items()]
    radio = {"strobe_power_w": strobe_power_w}
    return make_network(links, gateways=roots, profile="ideal", nodes=nodes, radio=radio), trees


def papers_field(count, radio_range, seed, gateways):
    """Cohen and Kapchits's field. As in a plan, a gateway is on another's tree only to relay."""
    network, trees = dense_field(count, radio_range, seed, gateways)
    return network, tuple(forest_trees(network, [t.gateway], t.parents)[0] for t in trees)


def priced_power_w(network, trees, intervals, prices=None):
    powers_w = phase_powers_w(network, Phase(intervals=intervals, trees=tuple(trees)))
    return sum((prices or {}).get(node, 1) * power_w for node, power_w in powers_w.items())


def convex_optimum_w(network, trees, deadline_s):
    """The least power by cvxpy and Clarabel."""
    return solved_w(*convex_model(network, trees, deadline_s))


def solved_w(problem, unit_w, **settings):
    problem.solve(solver="CLARABEL", **settings)
    assert problem.status == "optimal"
    return problem.value * unit_w


def convex_model(network, trees, deadline_s):
    """cvxpy's problem, with an arrival time for each relay of each tree, and its unit of power."""
    import cvxpy

    receivers = [tree.receivers for tree in trees]
    relays = sorted(set().union(*receivers))
    column = {node: i for i, node in enumerate(relays)}
    cost_j = np.array([network.nodes[node].wake_cost_j for node in relays])
    cap_w = np.array([network.nodes[node].max_wake_power_w for node in relays])
    strobe = np.zeros(len(relays))
    if network.radio.strobe_power_w:
        for (_, dst), rate_hz in link_rates_hz(network, trees).items():
            strobe[column[dst]] += rate_hz * network.radio.strobe_power_w / 2
    # Intervals and power near 1 keep the solver accurate on long chains.
    unit_s = deadline_s / max(
        1 + len(t.route(n)) for t, own in zip(trees, receivers, strict=True) for n in own
    )
    unit_w = cost_j.mean() / unit_s
    x = cvxpy.Variable(len(relays))
    constraints = [x >= cost_j / cap_w / unit_s]
    for tree, own in zip(trees, receivers, strict=True):
        inner = sorted(own - {tree.gateway})
        row = {node: i for i, node in enumerate([tree.gateway, *inner])}
        arrival = cvxpy.Variable(len(row))
        constraints += [arrival[0] == x[column[tree.gateway]], arrival <= deadline_s / unit_s]
        if inner:
            above = arrival[[row[tree.parents[node]] for node in inner]]
            constraints.append(arrival[1:] == above + x[[column[node] for node in inner]])
    power = (cost_j / unit_s) @ cvxpy.inv_pos(x) + (strobe * unit_s) @ x
    return cvxpy.Problem(cvxpy.Minimize(power / unit_w), constraints), unit_w


def awkward_mesh(seed, count=14):
    """A small mesh and options in which every feature of the model turns up now and then."""
    random = Random(seed)
    roots = [f"g{i}" for i in range(random.randint(1, 3))]
    ids = [*roots, *(f"n{i}" for i in range(count))]
    random.shuffle(ids)
    profile = random.choice(["telosb", "telosb", "telosb-lpl", "cc2650", "ideal", "mica"])
    worst_prr = random.choice([0.35, 0.6, 1.0])
    links = [
        (node, other, random.uniform(worst_prr, 1))
        for place, node in enumerate(ids)
        for other in ids[max(0, place - 4) : place]
        if other == ids[place - 1] or random.random() < 0.4
    ]
    wake_cost_j = profile_named(profile).template.wake_cost_j or 1e-3
    nodes = {}
    for node in ids:
        sometimes = {
            "mains": node not in roots,
            "can_relay": False,
            "deadline_s": random.uniform(0.1, 6),
            "wake_cost_j": wake_cost_j * random.uniform(0.1, 10),
            "max_wake_power_w": wake_cost_j / random.uniform(0.05, 1),
            "rate_hz": random.uniform(0, 0.2),
        }
        nodes[node] = {key: value for key, value in sometimes.items() if random.random() < 0.12}
    radio = random.choice([{}, {}, {"tries": 1}, {"tick_s": 0.125}, {"max_interval_s": 0.7}])
    options = PlanOptions(
        strategy="bfs",
        deadline_s=random.choice([0.5, 1.5, 5, 300]),
        confidence=random.choice([0.5, 0.9, 0.99, 0.99, 0.9999]),
        reach=random.choice(["all", "any"]),
    )
    return make_network(links, gateways=roots, profile=profile, radio=radio, nodes=nodes), options


def late_routes(network, trees, intervals, options):
    """The (gateway, node) pairs that miss their deadline, by the model that `verify` uses."""
    return {
        (tree.gateway, node)
        for tree in trees
        for node, route in worst_timeliness(
            network,
            [Phase(intervals=intervals, trees=(tree,))],
            options.deadline_s,
            options.confidence,
        ).items()
        if not route.served
    }


def shortest_intervals(network):
    return {
        key: 0 if node.listens_for_free else network.interval_limits(key)[0] or 1e-9
        for key, node in network.nodes.items()
    }
