"""`wakeplan simulate`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wakeplan.cli.options import (
    EXIT_UNSERVED,
    POSITIVE,
    NetworkReader,
    json_option,
    link_margin_option,
    network_options,
    option,
    planning_options,
)
from wakeplan.cli.output import duration, print_json, print_table, progress_bar
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, WakeplanError
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.cli.options import mote_options, parsed_kills, read_mesh, replayed_sweeps
from wakeplan_nodes.cli.simulate_faults import simulate_faults
from wakeplan_nodes.radio.mesh import SILENT_PERIODS

if TYPE_CHECKING:
    from wakeplan_nodes.simulation import Outcome

_DEFAULT_DAYS = 30.0
_DEFAULT_FAULT_DAYS = 7.0
_LONGEST_DAYS = 100 * 365.25
_NAMES_SHOWN = 8


@click.command()
@click.argument("path", metavar="NETWORK", type=click.Path(path_type=Path))
@option(
    "--days",
    type=POSITIVE,
    metavar="N",
    help=f"How long to simulate.  [default: {_DEFAULT_DAYS:g}; "
    f"with --faults {_DEFAULT_FAULT_DAYS:g}; with --replay the trace]",
)
@click.option("--until-empty", is_flag=True, help="Run until the first battery ends.")
@click.option("--faults", is_flag=True, help="Draw faults from the seed, and check each promise.")
@click.option(
    "--seeds",
    type=click.IntRange(1),
    metavar="N",
    help="With --faults: this many seeds, from --seed on.",
)
@network_options
@planning_options
@option(
    "--period",
    "period_s",
    type=POSITIVE,
    default=ControlSettings().period_s,
    metavar="S",
    help="The longest time between replans.",
)
@option(
    "--silence",
    "silence_s",
    type=POSITIVE,
    metavar="S",
    help=f"A node that is unheard this long is dead.  [default: {SILENT_PERIODS} report periods]",
)
@link_margin_option
@mote_options
@json_option
def simulate(
    path: Path,
    days: float | None,
    until_empty: bool,
    faults: bool,
    seeds: int | None,
    read: NetworkReader,
    options: PlanOptions,
    period_s: float,
    silence_s: float | None,
    link_margin: float,
    report_period_s: int,
    kills: tuple[str, ...],
    replay: bool,
    as_json: bool,
) -> None:
    """Run the daemon's logic over simulated motes, in virtual time."""
    from wakeplan.planning.planner import check_options
    from wakeplan_nodes import simulation
    from wakeplan_nodes.loop import ClosedLoop

    check_options(options)
    network = read_mesh(read, path)
    settings = ControlSettings(
        options=options,
        site=network,
        period_s=period_s,
        link_margin=link_margin,
        silence_s=silence_s or SILENT_PERIODS * report_period_s,
    )
    if faults:
        if kills or replay or until_empty:
            raise InputError("--faults cannot go with --kill, --replay or --until-empty")
        tried = range(options.seed, options.seed + (seeds or 1))
        duration_s = (days or _DEFAULT_FAULT_DAYS) * simulation.DAY_S
        simulate_faults(network, settings, tried, duration_s, report_period_s, as_json)
        return
    if seeds is not None:
        raise InputError("--seeds goes with --faults")
    loop = ClosedLoop(network, settings, seed=options.seed, report_period_s=report_period_s)
    for node, time_s in parsed_kills(kills, network):
        loop.mesh.kill_at(node, time_s)
    sweeps = replayed_sweeps(path, replay)
    loop.mesh.replay(sweeps)
    usual_days = sweeps[-1].ends_s / simulation.DAY_S if sweeps else _DEFAULT_DAYS
    duration_s = (days or (_LONGEST_DAYS if until_empty else usual_days)) * simulation.DAY_S
    with progress_bar("Simulating") as progress:
        outcome = simulation.simulate(loop, duration_s, until_empty=until_empty, progress=progress)
    if outcome.planning_error and not outcome.plans_adopted:
        raise WakeplanError(f"the daemon could make no plan: {outcome.planning_error}")
    if as_json:
        print_json(_to_dict(outcome))
    else:
        print_table(_rows(outcome))
    if any(state != "dead" for state in outcome.unserved.values()):
        sys.exit(EXIT_UNSERVED)


def _to_dict(outcome: "Outcome") -> dict[str, Any]:
    return asdict(outcome) | {
        "alarms": outcome.alarms.to_dict(),
        "worst_relay_drain_error": outcome.worst_relay_drain_error,
        "control_share": outcome.control_share,
        "parent_changes_per_day": outcome.parent_changes_per_day,
    }


def _rows(outcome: "Outcome") -> list[tuple[str, str]]:
    alarms, unserved = outcome.alarms, [f"{n} ({why})" for n, why in outcome.unserved.items()]
    rows = [
        ("simulated", duration(outcome.duration_s)),
        ("motes served", f"{outcome.motes - len(unserved)} of {outcome.motes}"),
    ]
    if unserved:
        more = ", ..." if len(unserved) > _NAMES_SHOWN else ""
        rows.append(("not served", ", ".join(unserved[:_NAMES_SHOWN]) + more))
    ended = "forecast" if outcome.first_empty is None else f"node {outcome.first_empty} ran out"
    return [
        *rows,
        (
            "alarms on time",
            f"{alarms.on_time} of {alarms.total} ({_percent(alarms.on_time_share)})",
        ),
        ("late, lost", f"{alarms.late}, {alarms.lost}"),
        ("raised with no path, and not counted", str(alarms.stranded)),
        (
            "delay: mean, worst",
            f"{duration(alarms.mean_delay_s)}, {duration(alarms.worst_delay_s)}",
        ),
        ("lifetime", f"{duration(outcome.lifetime_s)} ({ended})"),
        ("worst relay drain against plan", _percent(outcome.worst_relay_drain_error, "+")),
        ("energy spent on control", _percent(outcome.control_share)),
        ("plans made, adopted", f"{outcome.plans_made}, {outcome.plans_adopted}"),
        ("changes of phase", str(outcome.phase_changes)),
        ("schedules sent", str(outcome.schedules_sent)),
        ("parent changes, per node and day", f"{outcome.parent_changes_per_day:.2f}"),
    ]


def _percent(share: float | None, sign: str = "") -> str:
    return "-" if share is None else f"{share:{sign}.2%}"
