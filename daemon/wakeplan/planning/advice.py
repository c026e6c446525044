"""What would make a plan last longer: a node on mains, or a longer deadline.

Estimates only choose what to try. Each figure is that of a verified plan for the changed mesh.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from time import monotonic

from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan
from wakeplan.model.power import mean_powers_w, node_lifetimes_s
from wakeplan.model.rounds import in_rounds
from wakeplan.planning import planner
from wakeplan.planning.bounds import bottlenecks
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.strategy import Progress, Proposal, ignore_progress

_MAINS_CANDIDATES = 3
_DEADLINE_FACTOR = 2
# A battery that lasts a fifth longer than the first to end counts half as much.
_URGENCY_EXPONENT = 4
_SHORTEST_SEARCH_S = 0.01


@dataclass(frozen=True, slots=True)
class Trial:
    """A plan with the node `mains` on mains or, if that is None, for a longer deadline."""

    mains: str | None
    plan: Plan


def advise(
    network: Network,
    options: PlanOptions,
    plan: Plan,
    budget_s: float,
    progress: Progress = ignore_progress,
) -> list[Trial]:
    """The nodes that were tried on mains, the best first, and then the longer deadline.

    Trials are left out once the budget would not hold another. One node is always tried, and
    without a time limit so is the deadline.
    """
    if merit(plan) == inf:
        return []
    ends_s = monotonic() + budget_s
    changes: list[str | None] = [*_mains_candidates(network, options, plan)]
    changes.insert(1, None)
    trials: list[Trial] = []
    quickest_s, fewest = inf, 1 if options.time_limit_s else 2
    for done, mains in enumerate(changes):
        began_s = monotonic()
        left_s = ends_s - began_s
        if done >= fewest and left_s < quickest_s / 2:
            break
        share_s = max(_SHORTEST_SEARCH_S, left_s / (len(changes) - done))
        trials.append(_trial(network, replace(options, time_limit_s=share_s), plan, mains))
        quickest_s = min(quickest_s, monotonic() - began_s)
        progress((done + 1) / len(changes))
    return sorted(trials, key=lambda trial: (trial.mains is None, *_rank(trial.plan)))


def merit(plan: Plan) -> float:
    """The plan's rounds if it seeks those, and otherwise its lifetime."""
    return (plan.achieved if plan.objective == "rounds" else plan.lifetime_s) or 0.0


def _rank(plan: Plan) -> tuple[int, float]:
    return len(plan.unserved), -merit(plan)


def _trial(network: Network, options: PlanOptions, plan: Plan, mains: str | None) -> Trial:
    if mains is None:
        options = replace(options, deadline_s=_DEADLINE_FACTOR * options.deadline_s)
    else:
        network = network.with_nodes([replace(network.nodes[mains], mains=True)])

    def reused(phases: tuple[Phase, ...]) -> Plan:
        proposal = Proposal(phases, objective=plan.objective, reach=plan.reach)
        return planner.judged(network, options, proposal)

    # A brief search can fall short of the plan that it began from, slowed down or as it is.
    found = planner.plan(network, options, previous=plan)
    if plan.objective == "rounds" and found.objective is None:
        # Rounds that drain no battery have no count, and the lifetime is no stand-in for one.
        found = replace(found, objective="rounds", achieved=inf)
    if mains is None and not in_rounds(plan.phases):
        slowed = reused(tuple(_slowed(network, phase) for phase in plan.phases))
        found = min(found, slowed, key=_rank)
    return Trial(mains, reused(plan.phases) if _rank(found) > _rank(plan) else found)


def _slowed(network: Network, phase: Phase) -> Phase:
    """`phase` with its intervals stretched as the deadline is."""
    longest_s = network.radio.round_down(network.radio.max_interval_s)
    intervals = {node: min(longest_s, _DEADLINE_FACTOR * s) for node, s in phase.intervals.items()}
    return replace(phase, intervals=intervals)


def _mains_candidates(network: Network, options: PlanOptions, plan: Plan) -> list[str]:
    """The narrowest places of the mesh, and who could take most work from those that end soon."""
    lifetimes_s = node_lifetimes_s(network, mean_powers_w(network, plan.phases))
    first_s = min(lifetimes_s.values(), default=inf)
    urgency = {
        node: (first_s / time_s) ** _URGENCY_EXPONENT if time_s > first_s else 1.0
        for node, time_s in lifetimes_s.items()
    }
    relief = _relief(network, plan, urgency)
    ranked = sorted(urgency, key=lambda node: -relief[node])
    limiting = plan.limiting or ()
    narrow = (
        [n for n in ranked if n in limiting]
        if in_rounds(plan.phases)
        else bottlenecks(network, options)
    )
    # Where one battery alone limits the plan, it is the first thing that anyone would try.
    alone = limiting if len(limiting) == 1 else ()
    in_order = [*alone, *narrow[:1], *ranked[:1], *narrow, *ranked]
    return list(dict.fromkeys(in_order))[:_MAINS_CANDIDATES]


def _relief(network: Network, plan: Plan, urgency: Mapping[str, float]) -> dict[str, float]:
    """For each node, the urgency of the relays whose children it has or could adopt."""
    burdens: defaultdict[str, float] = defaultdict(float)
    for phase in plan.phases:
        for tree in phase.trees:
            children = defaultdict(list)
            for child, parent in tree.hops:
                children[parent].append(child)
            for parent, own in children.items():
                for child in own:
                    burdens[child] += phase.share * urgency.get(parent, 0.0) / len(own)
    relief: defaultdict[str, float] = defaultdict(float)
    for child, burden in burdens.items():
        for neighbour, success in network.uplinks[child].items():
            relief[neighbour] += burden * success
    return relief
