"""`wakeplan plan`: one plan for a network file."""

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
from wakeplan.cli.output import print_json, print_table, progress_bar
from wakeplan.cli.plot import check_plot_path
from wakeplan.cli.targets import check_targets
from wakeplan.planning.options import PlanOptions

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
    from wakeplan.cli.plan_plot import draw_plan
    from wakeplan.cli.plan_summary import summary_rows
    from wakeplan.cli.plan_unserved import unserved_notes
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
        draw_plan(network, result, plot)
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
        print_table([*summary_rows(network, result, options), *advice_rows(result, trials)])
    for line in unserved_notes(network, result):
        click.echo(f"wakeplan: {line}", err=True)
    if result.unserved:
        raise SystemExit(EXIT_UNSERVED)
