"""`wakeplan plan`: one plan for a network file."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from math import inf
from pathlib import Path
from time import monotonic

import click

from wakeplan.cli.options import (
    EXIT_UNSERVED,
    NetworkReader,
    json_option,
    network_options,
    planning_options,
)
from wakeplan.cli.output import duration, power, print_json, print_table, progress_bar
from wakeplan.cli.plot import check_plot_path, write_plot
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.model.power import mean_powers_w, node_lifetimes_s
from wakeplan.planning.options import PlanOptions

_NAMES_SHOWN = 8
_ADVISED_STRATEGIES = ("lifetime", "rounds")
# Advice gets as long as the plan took, within these limits.
_LEAST_ADVICE_S = 0.5
_ADVICE_SHARE_OF_LIMIT = 0.2


@click.command()
@click.argument("network_file", metavar="NETWORK", type=click.Path(path_type=Path, readable=False))
@network_options
@planning_options
@json_option
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Write the plan file here.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Draw the plan, as .png, .svg or .pdf.",
)
@click.option(
    "--advice/--no-advice",
    envvar="WAKEPLAN_ADVICE",
    default=None,
    help="Also try nodes on mains, and a longer deadline.  "
    "[default: in the table, for lifetime and rounds]",
)
def plan(
    network_file: Path,
    read: NetworkReader,
    options: PlanOptions,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    advice: bool | None,
) -> None:
    """Plan routes and wake-up intervals for a network.

    Exits with 3 if some node is unserved.
    """
    from wakeplan.cli.plan_advice import advice_records, advice_rows
    from wakeplan.formats.plan_file import plan_to_dict
    from wakeplan.formats.write import write_plan
    from wakeplan.planning import planner
    from wakeplan.planning.advice import advise

    planner.check_options(options)
    if plot is not None:
        check_plot_path(plot)
    check_targets(network_file, {"--output": output, "--plot": plot})
    network = read(network_file)
    began_s = monotonic()
    with progress_bar("Planning") as progress:
        result = planner.plan(network, options, progress=progress)
    planning_s = monotonic() - began_s
    if output is not None:
        write_plan(result, output)
    if plot is not None:
        write_plot(network, result, plot)
    if advice is None:
        advice = not as_json and options.strategy in _ADVISED_STRATEGIES
    trials = []
    if advice:
        most_s = _ADVICE_SHARE_OF_LIMIT * (options.time_limit_s or inf)
        budget_s = max(_LEAST_ADVICE_S, min(planning_s, most_s))
        with progress_bar("Trying what would help") as progress:
            trials = advise(network, options, result, budget_s, progress)
    if as_json:
        print_json(plan_to_dict(result) | ({"advice": advice_records(trials)} if advice else {}))
    else:
        print_table([*_summary(network, result, options), *advice_rows(result, trials)])
    for line in _unserved_notes(network, result):
        click.echo(f"wakeplan: {line}", err=True)
    if result.unserved:
        raise SystemExit(EXIT_UNSERVED)


def check_targets(network_file: Path, targets: dict[str, Path | None]) -> None:
    """Refuses before the search, which can be long, what would fail or do harm after it."""
    taken = {network_file.resolve(): "the network file"}
    for flag, path in targets.items():
        if path is None:
            continue
        place = f"{flag} {quoted(path, 200)}"
        if not path.parent.is_dir():
            raise InputError(f"{place}: there is no folder {quoted(path.parent, 200)}")
        if path.resolve() in taken:
            raise InputError(f"{place}: this would overwrite {taken[path.resolve()]}")
        taken[path.resolve()] = f"the file of {flag}"


def _summary(network: Network, result: Plan, options: PlanOptions) -> Iterator[tuple[str, str]]:
    motes = len(network.nodes) - len(network.gateways)
    yield "strategy", f"{result.strategy}, {options.intervals} intervals"
    yield "deadline", f"{result.deadline_s:g} s with confidence {result.confidence:.10g}"
    yield "gateways", _names(network.gateways)
    yield "served", f"{motes - len(result.unserved)} of {motes} nodes"
    if len(result.phases) > 1:
        yield "phases", str(len(result.phases))
    counts = [len(phase.intervals.keys() - network.gateways) for phase in result.phases]
    yield "relays", _span(str(min(counts)), str(max(counts)))
    if intervals_s := [s for phase in result.phases for s in phase.intervals.values() if s]:
        yield "intervals", _span(duration(min(intervals_s)), duration(max(intervals_s)))
    yield "wake power", power(result.wake_power_w)
    lifetimes_s = node_lifetimes_s(network, mean_powers_w(network, result.phases))
    first = [node for node, time_s in lifetimes_s.items() if time_s == result.lifetime_s != inf]
    ending = f", until the battery of {quoted(first[0])} ends" if first else ""
    yield "lifetime", duration(result.lifetime_s) + ending
    if result.objective not in (None, "lifetime_s") and result.achieved is not None:
        yield str(result.objective), f"{result.achieved:.8g}"
    if result.bound is not None:
        bound = (
            duration(result.bound) if result.objective == "lifetime_s" else f"{result.bound:.8g}"
        )
        yield "bound", bound + ("" if result.gap is None else f" (gap {result.gap:.2%})")
    if result.limiting:
        yield "limited by", _names(result.limiting)


def _unserved_notes(network: Network, result: Plan) -> Iterator[str]:
    if cut_off := [node for node, why in result.unserved.items() if why == "unreachable"]:
        least = f"at least {network.radio.min_link_success:g} of tries succeed"
        yield (
            f"{len(cut_off)} unreachable ({_names(cut_off)}): no route to a gateway, "
            f"through nodes that can relay, on links where {least}"
        )
    if late := [node for node, why in result.unserved.items() if why == "late"]:
        yield f"{len(late)} late ({_names(late)}): {'; '.join(_remedies(network, result))}"


def _remedies(network: Network, result: Plan) -> Iterator[str]:
    """For each deadline that cannot be met, what it would have to be, and where it is set."""
    from wakeplan.planning.repair import least_delays_s

    needed_s: dict[str, float] = {}
    for tree in (tree for phase in result.phases for tree in phase.trees):
        gateway = network.nodes[tree.gateway]
        tree_setting = (
            f"deadline_s of {quoted(gateway.id)} at" if gateway.deadline_s else "--deadline"
        )
        for node, least_s in least_delays_s(network, tree, result.confidence).items():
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
    yield f"{_listed(changes)} would serve them"


def _rounded_up(time_s: float) -> str:
    digits = Context(prec=3, rounding=ROUND_CEILING).plus(Decimal(f"{time_s:.12g}"))
    return f"{float(digits):g}"


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def _names(nodes: Sequence[str]) -> str:
    return _listed([quoted(node) for node in nodes])


def _listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - _NAMES_SHOWN} more" if len(items) > _NAMES_SHOWN else ""
    return ", ".join(items[:_NAMES_SHOWN]) + more
