"""What `wakeplan study` prints: its progress, and our figures beside the published ones."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import floor, log10
from pathlib import Path
from time import monotonic
from typing import Any

import click

from wakeplan.cli.output import duration, print_table, printable, progress_bar

_QUIET_S = 10.0


@contextmanager
def run_progress(name: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal. A log gets a line for each tenth at most, and not in quick bursts."""
    began_s = told_s = monotonic()
    told = 0
    with progress_bar(f"Study {name}") as bar:

        def show(done: int) -> None:
            nonlocal told, told_s
            bar(done / total)
            due = done - told >= total / 10 and monotonic() - told_s >= _QUIET_S
            if (due or done == total) and not sys.stderr.isatty():
                told, told_s = done, monotonic()
                note(f"{done} of {total} runs after {duration(told_s - began_s)}")

        yield show


def print_findings(summary: dict[str, Any], folder: Path) -> None:
    click.echo(f"{summary['paper']}\n")
    print_table(
        (
            (found["label"], found["published"], _figure(found), found["seeds"])
            for found in summary["findings"]
        ),
        ("finding", "published", f"ours, {summary['confidence']:.0%} interval", "seeds"),
    )
    click.echo()
    if summary["quick"]:
        click.echo("A quick study has fewer points and seeds: compare only the full one's figures.")
    click.echo(f"Tables and plots are in {printable(folder)}")


def _figure(found: dict[str, Any]) -> str:
    """With an interval, to the second digit of its margin."""
    mean, margin = found["mean"], found["margin"]
    if mean is None:
        return "-"
    # What a solver leaves of a zero is no figure.
    text = f"{mean if abs(mean) >= 1e-6 else 0:.6g}"
    if margin and margin > 1e-7 * abs(mean) and margin >= 1e-5:
        decimals = max(0, 1 - floor(log10(margin)))
        text = f"{mean:.{decimals}f} +/- {margin:.{decimals}f}"
    return f"{text} {found['unit']}".rstrip()


def note(text: str) -> None:
    # Looked up each time, because the progress bar replaces the stream to print above itself.
    print(f"wakeplan: {printable(text)}", file=sys.stderr, flush=True)
