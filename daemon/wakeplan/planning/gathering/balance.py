"""`balance`: turns the flows of the linear program into phases, and measures those phases."""

from dataclasses import replace
from math import isclose

import numpy as np

from wakeplan.model.arrays import Floats
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.power import link_rates_hz
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.flows import split_into_trees
from wakeplan.planning.forests import forest_trees
from wakeplan.planning.gathering.arcs import arcs_of, radiated_j
from wakeplan.planning.gathering.balance_flows import Balance, Flows, balanced_flows
from wakeplan.planning.gathering.few_phases import Paths, few_phases
from wakeplan.planning.gathering.settings import BalanceSettings
from wakeplan.planning.highs import Program
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.intervals.hops import late_nodes
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.repair import repair_late
from wakeplan.planning.strategy import Proposal, Task

_OBJECTIVE = "radiated_power_w"
_LEAST_SHARE = 1e-7
# Past this many arcs, a late node looks for its quicker route among the likely ones only.
_MAX_ARCS_TO_REPAIR = 20_000

_Routing = tuple[Tree, ...]


def balance_of(network: Network, settings: BalanceSettings) -> Balance:
    arcs = arcs_of(network)
    motes = [network.nodes[node] for node in arcs.ids[: arcs.motes]]
    on_battery = np.array([not mote.mains for mote in motes], dtype=bool)
    cost_j = radiated_j(network, arcs, settings.alpha, settings.beta) * on_battery[arcs.src]
    rate_hz = np.array([mote.rate_hz for mote in motes], dtype=float)
    return Balance(arcs, cost_j, rate_hz, on_battery, settings.gamma)


def propose_balance(task: Task, settings: BalanceSettings) -> Proposal:
    network, options = task.network, replace(task.options, reach="any")
    countdown = Countdown(options.time_limit_s, 0.6)
    problem = balance_of(network, settings)
    if not problem.arcs.motes:
        phase = Phase(intervals={}, trees=tuple(map(Tree, network.gateways)))
        return Proposal((phase,), bound=0.0, objective=_OBJECTIVE, achieved=0.0, reach="any")
    flows = balanced_flows(problem, countdown, lambda share: task.progress(0.6 * share))
    likely = _thinned(network, problem, flows)
    routings: list[_Routing] = []
    for trees in _routings(likely, options, problem, flows, settings.max_phases):
        if trees not in routings:
            routings.append(trees)
    powers_w = np.array([_radiated_w(network, problem, trees) for trees in routings])
    shares = _best_mix(problem, powers_w)
    phases = []
    for index in np.flatnonzero(shares).tolist():
        intervals = assign_intervals(network, routings[index], options)
        phases.append(Phase(share=shares.item(index), intervals=intervals, trees=routings[index]))
        task.progress(0.6 + 0.3 * (index + 1) / len(routings))
    achieved_w = problem.value_w(shares @ powers_w)
    return Proposal(
        tuple(phases),
        # The two are summed in different orders, so at the optimum their last digits differ.
        bound=achieved_w if isclose(flows.bound_w, achieved_w) else flows.bound_w,
        objective=_OBJECTIVE,
        achieved=achieved_w,
        reach="any",
    )


def _routings(
    network: Network, options: PlanOptions, problem: Balance, flows: Flows, most: int
) -> list[_Routing]:
    """An exact split into trees if it is short, else paths. Late nodes get quicker routes."""
    arcs = problem.arcs
    if len(flows.used) - arcs.motes < most:
        by_link = dict(zip(arcs.named(flows.used), flows.traffic.tolist(), strict=True))
        split = split_into_trees(network, by_link)
        return [repair_late(network, trees, options) for _, trees in split]
    routings = []
    quick: dict[str, Tree] = {}
    for paths in few_phases(problem, flows, most):
        for node in late_nodes(network, _by_gateway(network, paths), options):
            quick = quick or {n: t for t in shortest_trees(network, options) for n in t.parents}
            paths[node] = quick[node].route(node)
        routings.append(_by_gateway(network, paths))
    return routings


def _by_gateway(network: Network, paths: Paths) -> _Routing:
    """The routes as `parents` where they happen to form a forest."""
    parents = {node: path[0] for node, path in paths.items()}
    if all(path[1:] == paths.get(path[0], ()) for path in paths.values()):
        return tuple(forest_trees(network, network.gateways, parents))
    return tuple(
        Tree(gateway, paths={node: path for node, path in paths.items() if path[-1] == gateway})
        for gateway in network.gateways
    )


def _thinned(network: Network, problem: Balance, flows: Flows) -> Network:
    """A dense network cut down to the links in use and those of the fewest transmissions."""
    arcs = problem.arcs
    if len(arcs.src) <= _MAX_ARCS_TO_REPAIR:
        return network
    links = arcs.named(np.append(flows.used, arcs.shortest_routes(1 / arcs.success)[1]))
    pairs = [pair for src, dst in links for pair in ((src, dst), (dst, src))]
    return replace(network, prr={pair: network.prr[pair] for pair in pairs})


def _radiated_w(network: Network, problem: Balance, trees: _Routing) -> Floats:
    arcs, rates_hz = problem.arcs, link_rates_hz(network, trees)
    used = arcs.places(rates_hz)
    powers_w = problem.cost_j[used] * list(rates_hz.values())
    return np.bincount(arcs.src[used], powers_w, arcs.motes).astype(float)


def _best_mix(problem: Balance, powers_w: Floats) -> Floats:
    """The shares that suit these routings best, given each mote's power in each."""
    powers = powers_w / (problem.value_w(powers_w.mean(axis=0)) or 1.0)
    program = Program()
    for total in powers.sum(axis=1).tolist():
        program.variable((1 - problem.gamma) * total / problem.batteries)
    peak = program.variable(problem.gamma)
    program.row(dict.fromkeys(range(peak), 1.0), 1.0, 1.0)
    for by_routing in powers.T.tolist():
        program.row(dict(enumerate(by_routing)) | {peak: -1.0}, upper=0.0)
    values = program.solve().values
    assert values is not None
    shares = np.where(values[:peak] > _LEAST_SHARE, values[:peak], 0.0)
    return shares / float(shares.sum())
