"""What `wakeplan demo` shows while it runs, and at its end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite
from time import monotonic

import click

from wakeplan.cli.output import duration, table
from wakeplan_nodes.onlooker import Standing

_LINE_GAP_S = 5.0


@contextmanager
def live_status() -> Iterator[Callable[[Standing], None]]:
    """A table that redraws itself on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    if console.is_terminal:
        with Live(console=console, transient=True, auto_refresh=False) as live:
            yield lambda standing: live.update(table(standing_rows(standing)), refresh=True)
        return
    due_s = monotonic() + _LINE_GAP_S

    def show(standing: Standing) -> None:
        nonlocal due_s
        if monotonic() >= due_s:
            due_s += _LINE_GAP_S
            click.echo(
                "; ".join(f"{name} {value}" for name, value in standing_rows(standing)[:4]),
                err=True,
            )

    yield show


def standing_rows(standing: Standing) -> list[tuple[str, str]]:
    ours_s, baseline_s = standing.lifetime_s, standing.baseline_lifetime_s
    gain = ""
    if ours_s and baseline_s and isfinite(baseline_s):
        gain = f" ({ours_s / baseline_s:.2f} times the baseline)"
    return [
        ("simulated", duration(standing.simulated_s)),
        ("motes routed", f"{standing.routed} of {standing.motes}"),
        ("motes served", f"{standing.served} of {standing.motes}"),
        ("alarms on time", f"{standing.alarms_on_time} of {standing.alarms}"),
        ("strategy", standing.strategy or "-"),
        ("rollout", standing.rollout_stage),
        ("lifetime", duration(ours_s) + gain),
        ("baseline (bfs, uniform)", duration(baseline_s)),
    ]
