"""`wakeplan compare`: strategies side by side on one network."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from math import inf
from pathlib import Path
from shutil import get_terminal_size
from typing import TYPE_CHECKING

import click

from wakeplan.cli.completion import complete_strategy
from wakeplan.cli.csv_file import write_csv
from wakeplan.cli.options import (
    EXIT_UNSERVED,
    POSITIVE,
    NetworkReader,
    json_option,
    network_options,
    planning_options,
)
from wakeplan.cli.output import (
    duration,
    power,
    print_json,
    print_table,
    printable,
    progress_bar,
)
from wakeplan.cli.plot import check_plot_path
from wakeplan.cli.targets import check_targets
from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.formats.schema import null_if_unlimited
from wakeplan.planning.options import PlanOptions

if TYPE_CHECKING:
    from wakeplan.planning.comparison import Row

COMPARISON_FORMAT = "wakeplan-comparison/1"

Column = list[str]

_COLUMN_GAP = 2
_MOST_DEADLINES = 50


def _parsed_deadlines(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> list[float]:
    if text is None:
        return []
    parts = filter(None, map(str.strip, text.split(",")))
    deadlines_s = sorted({POSITIVE.convert(part, parameter, context) for part in parts})
    if not 0 < len(deadlines_s) <= _MOST_DEADLINES:
        raise click.BadParameter(f"give 1 to {_MOST_DEADLINES} times in seconds, such as 1,2,5.")
    return deadlines_s


def _with_many_strategies(command: click.Command) -> click.Command:
    """Turns the planning options' one --strategy into a list, which the command gets as `named`."""
    place = [param.name for param in command.params].index("strategy")
    command.params[place] = click.Option(
        ["--strategy", "named"],
        multiple=True,
        metavar="NAME[:KEY=VALUE,...]",
        shell_complete=complete_strategy,
        help="A strategy and its parameters; may be repeated.  "
        "[default: all; with --deadlines, the default strategy]",
    )
    assert command.callback is not None
    command.callback = partial(command.callback, strategy=PlanOptions().strategy)
    return command


@_with_many_strategies
@click.command()
@click.argument("network_file", metavar="NETWORK", type=click.Path(path_type=Path, readable=False))
@network_options
@planning_options
@click.option(
    "--deadlines",
    "deadlines_s",
    callback=_parsed_deadlines,
    metavar="S,S,...",
    help="Plan for each of these in place of --deadline.",
)
@json_option
@click.option(
    "--csv",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Write the rows here.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Draw them, as .png, .svg or .pdf.",
)
def compare(
    network_file: Path,
    read: NetworkReader,
    options: PlanOptions,
    named: tuple[str, ...],
    deadlines_s: list[float],
    as_json: bool,
    csv: Path | None,
    plot: Path | None,
) -> None:
    """Set strategies side by side, against bfs with uniform intervals.

    Exits with 3 if no plan serves every node, and with 1 if a strategy failed.
    """
    from wakeplan.cli.compare_entries import parsed_entries
    from wakeplan.cli.compare_plot import draw_comparison, draw_deadlines
    from wakeplan.planning import comparison

    entries = parsed_entries(named or ((options.strategy,) if deadlines_s else ()), options)
    if plot is not None:
        check_plot_path(plot)
    check_targets(network_file, {"--csv": csv, "--plot": plot})
    network = read(network_file)
    if not network.gateways:
        raise InputError(f"{quoted(network_file, 200)}: names no gateway; give one with --gateway")
    with progress_bar("Planning") as progress:
        rows = comparison.compare_deadlines(
            network, options, entries, deadlines_s or [options.deadline_s], progress
        )
    if as_json:
        records = [{k: null_if_unlimited(v) for k, v in asdict(row).items()} for row in rows]
        terms = {"confidence": options.confidence, "baseline": comparison.BASELINE}
        print_json({"format": COMPARISON_FORMAT, **terms, "rows": records})
    else:
        _print_rows(rows, by_deadline=bool(deadlines_s))
    if csv is not None:
        write_csv([asdict(row) for row in rows], csv)
    if plot is not None:
        (draw_deadlines if deadlines_s else draw_comparison)(rows, network_file.name, plot)
    if failed := dict.fromkeys(quoted(row.strategy) for row in rows if row.status == "failed"):
        raise WakeplanError(f"{', '.join(failed)} failed")
    if all(row.unserved != 0 for row in rows):
        raise SystemExit(EXIT_UNSERVED)


def _print_rows(rows: Sequence["Row"], *, by_deadline: bool) -> None:
    columns: dict[str, Callable[[Row], object]] = {
        "lifetime": lambda row: duration(row.lifetime_s),
        "ratio": lambda row: "-" if row.lifetime_ratio is None else f"{row.lifetime_ratio:.2f}",
        "wake power": lambda row: power(row.wake_power_w),
        "total power": lambda row: power(row.total_power_w),
        "worst delay": lambda row: duration(row.worst_delay_s),
        "unserved": lambda row: row.unserved,
        "phases": lambda row: row.phases,
        "rounds": lambda row: row.rounds or "-",
        "bound": _bound,
        "planning": lambda row: duration(row.planning_s and round(row.planning_s, 3)),
    }
    cells = {
        title: [str(cell(row)) if row.status == "planned" else "-" for row in rows]
        for title, cell in columns.items()
    }
    shown = [[title, *texts] for title, texts in cells.items() if set(texts) != {"-"}]
    leading = [["strategy", *(row.strategy for row in rows)]]
    if by_deadline:
        leading.insert(0, ["deadline", *(f"{row.deadline_s:g} s" for row in rows)])
    width = get_terminal_size().columns if sys.stdout.isatty() else inf
    for group in _fitted(leading, shown, width):
        header, *lines = zip(*group, strict=True)
        print_table(lines, header)
        click.echo()
    for row in rows:
        if row.why is not None:
            at = f" at {row.deadline_s:g} s" if by_deadline else ""
            click.echo(printable(f"{row.strategy}{at} ({row.status}): {row.why}"))
    if any(row.rounds for row in rows):
        click.echo("In a plan of rounds only the sources send, and relays merge their packets.")
    loading_s = sum(row.loading_s or 0 for row in rows)
    click.echo(f"Loading and compiling took another {duration(loading_s)}.")


def _fitted(
    leading: Sequence[Column], columns: Sequence[Column], width: float
) -> Iterator[list[Column]]:
    """As many tables as it takes, each with the leading columns, so that no number is folded."""
    group = [*leading]
    for column in columns:
        needed = sum(max(map(len, texts)) + _COLUMN_GAP for texts in (*group, column))
        if len(group) > len(leading) and needed - _COLUMN_GAP > width:
            yield group
            group = [*leading]
        group.append(column)
    yield group


def _bound(row: "Row") -> str:
    from wakeplan.cli.plan_summary import bound_in_words

    if row.bound is None:
        return "-"
    text = bound_in_words(row.objective, row.bound)
    return text if row.objective in (None, "lifetime_s", "rounds") else f"{text} {row.objective}"
