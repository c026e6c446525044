"""How commands talk to people: short tables, progress, and outside text kept as text."""

import json
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from math import isinf
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from rich.table import Table

MOST_NODES_SHOWN = 20

# From how long a time on each unit is used, its length, and the digits to show.
_TIME_UNITS = (
    (2 * 365.25 * 86_400, 365.25 * 86_400, "years", 3),
    (2 * 86_400, 86_400, "days", 5),
    (2 * 3600, 3600, "h", 3),
    (120, 60, "min", 3),
)


def printable(text: object) -> str:
    """`text` with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def rounded(value: float, digits: int) -> str:
    """`value` to so many significant digits. Thousands and millions get no exponent."""
    return f"{float(f'{value:.{digits}g}'):.15g}"


def counted(count: float, noun: str) -> str:
    return f"{count:.15g} {noun}{'' if count == 1 else 's'}"


def listed(names: Collection[str], most: int = MOST_NODES_SHOWN) -> str:
    shown, more = ", ".join(islice(names, most)), len(names) - most
    return f"{shown} and {more} more" if more > 0 else shown or "none"


def duration(time_s: float | None) -> str:
    if time_s is None:
        return "-"
    if isinf(time_s):
        return "unlimited"
    for from_s, unit_s, unit, digits in _TIME_UNITS:
        if time_s >= from_s:
            return f"{rounded(time_s / unit_s, digits)} {unit}"
    return f"{time_s:.3g} s"


def power(power_w: float | None) -> str:
    if power_w is None:
        return "-"
    for unit_w, unit in ((1.0, "W"), (1e-3, "mW")):
        if power_w >= unit_w:
            return f"{power_w / unit_w:.4g} {unit}"
    return f"{power_w * 1e6:.4g} uW"


def table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> "Table":
    """A plain table whose cells are never read as markup."""
    from rich.table import Table
    from rich.text import Text

    cells = [[Text(printable(cell)) for cell in row] for row in rows]
    result = Table(box=None, show_header=bool(header), pad_edge=False)
    for title in header or [""] * max(map(len, cells), default=0):
        result.add_column(Text(printable(title)), overflow="fold")
    for row in cells:
        result.add_row(*row)
    return result


def print_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
    from rich.console import Console

    # A pipe has no width, and folding its lines would only hinder grep.
    Console(width=None if sys.stdout.isatty() else 400).print(table(rows, header))


def print_first_rows(rows: Sequence[Sequence[object]], header: Sequence[str]) -> None:
    """A further table, cut short, of a command whose JSON has all the rows."""
    if rows:
        click.echo()
        print_table(rows[:MOST_NODES_SHOWN], header)
    if len(rows) > MOST_NODES_SHOWN:
        click.echo(f"and {len(rows) - MOST_NODES_SHOWN} more; --json lists them all")


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Shows the share of work done on standard error, if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda share: bar.update(task, completed=share)
