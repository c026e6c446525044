"""The way in: runs a strategy, works out what its plan achieves, and checks the plan."""

from dataclasses import replace
from math import inf
from typing import Any

from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan, Unserved
from wakeplan.model.power import mean_powers_w, node_lifetimes_s, total_wake_power_w
from wakeplan.model.rounds import coverable_events, in_rounds, total_rounds
from wakeplan.model.verify import verify
from wakeplan.planning.limiting import first_to_end, out_of_rounds
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.registry import strategy_named, typed_settings
from wakeplan.planning.strategy import Progress, Proposal, Task, ignore_progress


def check_options(options: PlanOptions) -> None:
    """Raises InputError unless the strategy exists and takes these settings. It plans nothing."""
    typed_settings(options.strategy, strategy_named(options.strategy).settings, options.settings)


def plan(
    network: Network,
    options: PlanOptions | None = None,
    *,
    previous: Plan | None = None,
    progress: Progress = ignore_progress,
    **changes: Any,
) -> Plan:
    """A verified plan. `previous` is the plan in force, from which a search may start.

    Any field of `PlanOptions` may also be given by keyword, and then overrides `options`.
    """
    options = replace(options or PlanOptions(), **changes)
    strategy = strategy_named(options.strategy)
    settings = typed_settings(options.strategy, strategy.settings, options.settings)
    if not network.gateways:
        raise InputError("the network has no gateway: name one with --gateway ID")
    proposal = strategy.propose(Task(network, options, previous, progress), settings)
    result = judged(network, options, proposal)
    progress(1.0)
    return result


def judged(network: Network, options: PlanOptions, proposal: Proposal) -> Plan:
    """`proposal` as a plan, verified and with its figures."""
    draft = Plan(
        strategy=options.strategy,
        deadline_s=options.deadline_s,
        confidence=options.confidence,
        phases=tuple(proposal.phases),
        reach=proposal.reach or options.reach,
        unserved=_unreachable(network, proposal.phases),
        objective=proposal.objective,
        bound=proposal.bound,
        max_hops=proposal.max_hops,
        max_slots=proposal.max_slots,
    )
    # Checking deadlines is the dear part, so one pass both verifies and finds who is late.
    unserved = dict(draft.unserved)
    for violation in verify(network, draft):
        if violation.rule != "deadline" or violation.node is None:
            raise WakeplanError(
                f"strategy {quoted(options.strategy)} made a plan that is not valid: {violation}"
            )
        unserved[violation.node] = "late"
    lifetimes_s = node_lifetimes_s(network, mean_powers_w(network, draft.phases))
    lifetime_s = min(lifetimes_s.values(), default=inf)
    counts_rounds = proposal.objective == "rounds"
    limiting = out_of_rounds(network, draft.phases) if counts_rounds else first_to_end(lifetimes_s)
    measured = {"lifetime_s": lifetime_s, "rounds": total_rounds(draft.phases)}
    return replace(
        draft,
        unserved={node: unserved[node] for node in network.nodes if node in unserved},
        lifetime_s=lifetime_s,
        achieved=measured.get(proposal.objective or "", proposal.achieved),
        wake_power_w=total_wake_power_w(network, draft.phases),
        limiting=limiting,
    )


def _unreachable(network: Network, phases: tuple[Phase, ...]) -> dict[str, Unserved]:
    """The nodes that need a route and can have none.

    Where phases name sources, only those do, and those whose events no one else can report.
    """
    needing = {
        node
        for phase in phases
        for node in (network.nodes if phase.sources is None else phase.sources)
    }
    if in_rounds(phases):
        events = coverable_events(network)
        needing.update(n.id for n in network.nodes.values() if not events.issuperset(n.covers))
    needing -= network.within_reach()
    return dict.fromkeys(needing, "unreachable")
