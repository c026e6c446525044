"""How a rotation follows from the plan in force, with few changes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan
from wakeplan.model.power import wake_powers_w
from wakeplan.planning.search.drain import Drain
from wakeplan.planning.search.mix import Mix
from wakeplan.planning.search.searcher import Searcher

_BALANCING_ROUNDS = 6


def needs_only_mending(searcher: Searcher, previous: Plan) -> bool:
    """Whether a few nodes, and at least one, have died, joined or lost a link that was in use."""
    options, uplinks = searcher.options, searcher.network.uplinks
    if (previous.deadline_s, previous.confidence) != (options.deadline_s, options.confidence):
        return False
    hops = set().union(*map(_hops, previous.phases))
    routed = {node for tree in searcher.shortest_trees for node in tree.members}
    dead = {node for hop in hops for node in hop if node not in uplinks}
    joined = routed - {node for node, _ in hops}
    cut = {node for node, up in hops if not dead & {node, up} and up not in uplinks[node]}
    return 0 < len(dead | joined | cut) <= searcher.few_faults


def carried_over(searcher: Searcher, phases: Sequence[Phase]) -> Mix:
    """These phases, mended where the mesh has changed, with the prices that suit them."""
    weights = Drain.of(searcher.mesh).weights
    rough = [searcher.improve(searcher.forests_like(phase.trees), weights) for phase in phases]
    shares = np.array([phase.share for phase in phases])
    mix = Mix.unpriced(searcher, rough, shares).fitted().balanced(_BALANCING_ROUNDS)
    # A node with no duty has next to no price, and every phase would make it a stand-in.
    prices = mix.drain.weights * np.maximum(mix.duals, np.median(mix.duals))
    mended = [searcher.mend(phase.trees, prices) for phase in phases]
    return replace(mix, candidates=mended).fitted().balanced(_BALANCING_ROUNDS)


def promised_lifetime_s(searcher: Searcher, phases: Sequence[Phase]) -> float:
    """How long the nodes that are left would last on these intervals, forwarding aside."""
    network, mesh = searcher.network, searcher.mesh
    powers_w = mesh.idle_powers_w()
    for phase in phases:
        for node, power_w in wake_powers_w(network, _living(network, phase)).items():
            powers_w[mesh.index[node]] += phase.share * power_w
    spending = powers_w > 0
    return float((mesh.energy_j[spending] / powers_w[spending]).min(initial=np.inf))


def _living(network: Network, phase: Phase) -> dict[str, float]:
    return {node: time_s for node, time_s in phase.intervals.items() if node in network.nodes}


def in_order_of_likeness(phases: Sequence[Phase], in_force: Phase | None) -> tuple[Phase, ...]:
    """Each phase followed by the one that changes fewest parents, from the phase in force on."""
    left = [(_hops(phase), phase) for phase in sorted(phases, key=lambda phase: -phase.share)]
    last, ordered = _hops(in_force or left[0][1]), []
    while left:
        common = [len(last & each) for each, _ in left]
        last, phase = left.pop(common.index(max(common)))
        ordered.append(phase)
    return tuple(ordered)


def _hops(phase: Phase) -> set[tuple[str, str]]:
    return {hop for tree in phase.trees for hop in tree.hops}
