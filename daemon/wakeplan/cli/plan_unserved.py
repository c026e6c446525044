"""Says why a plan leaves nodes unserved, and what would serve them."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Context, Decimal
from math import inf

from wakeplan.cli.output import listed
from wakeplan.cli.plan_summary import NAMES_SHOWN, quoted_names
from wakeplan.errors import quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.planning.repair import least_delays_s


def unserved_notes(network: Network, result: Plan) -> Iterator[str]:
    if cut_off := [node for node, why in result.unserved.items() if why == "unreachable"]:
        least = f"at least {network.radio.min_link_success:g} of tries succeed"
        yield (
            f"{len(cut_off)} unreachable ({quoted_names(cut_off)}): no route to a gateway, "
            f"through nodes that can relay, on links where {least}"
        )
    if late := [node for node, why in result.unserved.items() if why == "late"]:
        yield f"{len(late)} late ({quoted_names(late)}): {'; '.join(_remedies(network, result))}"


def _remedies(network: Network, result: Plan) -> Iterator[str]:
    """For each deadline that cannot be met, what it would have to be, and where it is set."""
    needed_s: dict[str, float] = {}
    routings = [(phase, tree) for phase in result.phases for tree in phase.trees]
    for phase, tree in routings:
        gateway = network.nodes[tree.gateway]
        tree_setting = (
            f"deadline_s of {quoted(gateway.id)} at" if gateway.deadline_s else "--deadline"
        )
        for node, least_s in least_delays_s(network, phase, tree, result.confidence).items():
            if result.unserved.get(node) != "late":
                continue
            for setting, deadline_s in (
                (tree_setting, gateway.deadline_s or result.deadline_s),
                (f"deadline_s of {quoted(node)} at", network.nodes[node].deadline_s or inf),
            ):
                if least_s > deadline_s:
                    needed_s[setting] = max(least_s, needed_s.get(setting, 0.0))
    if not needed_s:
        yield "shorter intervals would serve them, but the strategy chose these"
        return
    yield "even the shortest intervals miss the deadline"
    if inf in needed_s.values():
        yield "no deadline can be met with this confidence"
        return
    changes = [f"{setting} {_rounded_up(time_s)}" for setting, time_s in needed_s.items()]
    yield f"{listed(changes, NAMES_SHOWN)} would serve them"


def _rounded_up(time_s: float) -> str:
    digits = Context(prec=3, rounding=ROUND_CEILING).plus(Decimal(f"{time_s:.12g}"))
    return f"{float(digits):g}"
