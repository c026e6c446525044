"""`wakeplan topic hz`."""

import json
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import pstdev
from time import monotonic

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.selection import select_topics
from wakeplan.cli.endpoints import listener_options
from wakeplan.cli.options import json_option
from wakeplan.cli.topic_stream import batches, ending_tidily, listening_time_option, topic_argument
from wakeplan.errors import WakeplanError, quoted

_RATE_EVERY_S = 1.0


@click.command()
@topic_argument
@click.option(
    "-w",
    "--window",
    type=click.IntRange(1, 1_000_000),
    default=10_000,
    show_default=True,
    metavar="N",
    help="Use this many of the latest gaps.",
)
@listening_time_option
@json_option
@listener_options
def hz(
    name: str, window: int, timeout_s: float | None, as_json: bool, endpoints: Endpoints
) -> None:
    """Print how often messages come on TOPIC, once a second while they do."""
    selection = select_topics(name)
    arrivals_s: deque[float] = deque(maxlen=window + 1)
    due_s, is_fresh = monotonic() + _RATE_EVERY_S, False
    with ending_tidily():
        for batch in batches(endpoints, selection, timeout_s):
            arrivals_s.extend(monotonic() for _ in batch)
            is_fresh = is_fresh or bool(batch)
            if is_fresh and monotonic() >= due_s:
                _print_rate(arrivals_s, as_json)
                due_s, is_fresh = monotonic() + _RATE_EVERY_S, False
        if len(arrivals_s) < 2:
            raise WakeplanError(
                f"a rate needs 2 messages, and {len(arrivals_s)} came on {quoted(name)} "
                f"within {timeout_s:g} s"
            )
        if is_fresh:
            _print_rate(arrivals_s, as_json)


def rate_figures(arrivals_s: Sequence[float]) -> dict[str, float] | None:
    """None until messages have come at two different times."""
    gaps_s = [later - earlier for earlier, later in pairwise(arrivals_s)]
    if not any(gaps_s):
        return None
    return {
        "rate_hz": len(gaps_s) / sum(gaps_s),
        "min_s": min(gaps_s),
        "max_s": max(gaps_s),
        "std_dev_s": pstdev(gaps_s),
        "window": len(gaps_s),
    }


def _print_rate(arrivals_s: deque[float], as_json: bool) -> None:
    if figures := rate_figures(arrivals_s):
        layout = (
            "average rate: {rate_hz:.3f}\n"
            "\tmin: {min_s:.3f}s max: {max_s:.3f}s std dev: {std_dev_s:.5f}s window: {window}"
        )
        click.echo(json.dumps(figures) if as_json else layout.format(**figures))
