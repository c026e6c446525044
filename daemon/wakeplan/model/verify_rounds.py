"""The checks for phases that run in rounds: coverage, slots, and what the rounds cost."""

from collections import defaultdict
from collections.abc import Iterator

from wakeplan.errors import quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan
from wakeplan.model.rounds import busy_hops, round_costs_j
from wakeplan.model.violation import Finding, Violation

_ENERGY_TOLERANCE = 1e-9
_SHARE_TOLERANCE = 0.01


def check_coverage(network: Network, phase: Phase, events: set[str]) -> Iterator[Finding]:
    """Each of `events` needs an awake source that has a route."""
    if phase.runs_in_rounds:
        routed = {*network.gateways, *(node for tree in phase.trees for node in tree.members)}
        awake = routed.intersection((*phase.senders, *network.gateways))
        for event in sorted(events.difference(*(network.nodes[node].covers for node in awake))):
            yield "coverage", f"no awake source senses event {quoted(event)}", None


def check_slots(network: Network, phase: Phase) -> Iterator[Finding]:
    """Each busy link needs one slot, after those that feed it, in which nothing disturbs it."""
    if phase.slots is None:
        return
    needed = dict.fromkeys(hop for tree in phase.trees for hop in busy_hops(tree, phase.senders))
    in_use = {hop for tree in phase.trees for hop in tree.hops}
    sent_in: dict[str, int] = {}
    last_received_in: dict[str, int] = {}
    for index, slot in enumerate(phase.slots):
        senders = {src for src, _ in slot}
        for src, dst in slot:
            if (src, dst) not in in_use:
                yield "slots", f"sends to {quoted(dst)} in slot {index}, off its route", src
            if src in sent_in:
                yield "slots", f"sends twice, in slots {sent_in[src]} and {index}", src
            needed.pop((src, dst), None)
            sent_in[src], last_received_in[dst] = index, index
            # Any frame that can be heard can collide, even on a link too poor to route over.
            for other in sorted(senders - {src}):
                if other == dst or network.prr.get((other, dst), 0.0) > 0:
                    clash = "sends itself" if other == dst else f"also hears {quoted(other)}"
                    yield (
                        "collision",
                        f"receives from {quoted(src)} in slot {index}, and {clash}",
                        dst,
                    )
    for src, dst in needed:
        yield "slots", f"has no slot in which to send to {quoted(dst)}", src
    for node, index in sent_in.items():
        if last_received_in.get(node, -1) > index:
            late = f"before it has received in slot {last_received_in[node]}"
            yield "slots", f"sends in slot {index}, {late}", node


def check_round_budget(network: Network, plan: Plan) -> Iterator[Violation]:
    """The batteries must pay for all the rounds, and the shares must follow their counts."""
    counted = {i: phase.rounds for i, phase in enumerate(plan.phases) if phase.rounds is not None}
    spent_j: defaultdict[str, float] = defaultdict(float)
    total = sum(counted.values())
    for index, rounds in counted.items():
        phase = plan.phases[index]
        for node, cost_j in round_costs_j(network, phase).items():
            spent_j[node] += rounds * cost_j
        is_comparable = total and len(counted) == len(plan.phases)
        if is_comparable and abs(phase.share - rounds / total) > _SHARE_TOLERANCE:
            message = f"has {rounds} of {total} rounds, but a share of {phase.share:g}"
            yield Violation("rounds", message, phase=index)
    for node_id, energy_j in spent_j.items():
        left_j = network.nodes[node_id].energy_j
        if not network.nodes[node_id].mains and energy_j > left_j * (1 + _ENERGY_TOLERANCE):
            message = f"the rounds cost it {energy_j:.8g} J, and it has {left_j:.8g} J"
            yield Violation("rounds", message, node_id)
