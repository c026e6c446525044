"""The table that `wakeplan plan` prints."""

from collections.abc import Iterator, Sequence
from math import inf

from wakeplan.cli.output import counted, duration, listed, power
from wakeplan.errors import quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.model.power import mean_powers_w, node_lifetimes_s
from wakeplan.model.rounds import total_rounds
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.registry import strategy_named

NAMES_SHOWN = 8


def summary_rows(network: Network, result: Plan, options: PlanOptions) -> Iterator[tuple[str, str]]:
    motes = len(network.nodes) - len(network.gateways)
    yield "strategy", f"{result.strategy}, {options.intervals} intervals"
    yield "method", strategy_named(result.strategy).summary
    yield "deadline", f"{result.deadline_s:g} s with confidence {result.confidence:.10g}"
    yield "gateways", quoted_names(network.gateways)
    yield "served", f"{motes - len(result.unserved)} of {motes} nodes"
    if len(result.phases) > 1:
        yield "phases", str(len(result.phases))
    counts = [len(phase.intervals.keys() - network.gateways) for phase in result.phases]
    yield "relays", _span(str(min(counts)), str(max(counts)))
    if intervals_s := [s for phase in result.phases for s in phase.intervals.values() if s]:
        yield "intervals", _span(duration(min(intervals_s)), duration(max(intervals_s)))
    yield "wake power", power(result.wake_power_w)
    yield "lifetime", _lifetime(network, result)
    if result.objective == "rounds":
        yield "rounds", f"{total_rounds(result.phases)}, with no idle drain counted"
    elif result.objective not in (None, "lifetime_s") and result.achieved is not None:
        yield str(result.objective), f"{result.achieved:.8g}"
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.2%})"
        yield "bound", bound_in_words(result.objective, result.bound) + gap
    if result.limiting:
        yield "limited by", quoted_names(result.limiting)


def bound_in_words(objective: str | None, bound: float) -> str:
    if objective == "lifetime_s":
        return duration(bound)
    return counted(bound, "round") if objective == "rounds" else f"{bound:.8g}"


def quoted_names(nodes: Sequence[str]) -> str:
    return listed([quoted(node) for node in nodes], NAMES_SHOWN)


def _lifetime(network: Network, result: Plan) -> str:
    if result.lifetime_s == inf:
        return duration(inf)
    lifetimes_s = node_lifetimes_s(network, mean_powers_w(network, result.phases))
    battery = f"the battery of {quoted(min(lifetimes_s, key=lifetimes_s.__getitem__))}"
    if not result.lifetime_s:
        return f"none: {battery} is empty already"
    return f"{duration(result.lifetime_s)}, until {battery} ends"


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"
