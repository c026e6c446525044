"""How the `topic` commands listen, and how they come to an end."""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf
from time import monotonic
from urllib.parse import quote

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.selection import Selection
from wakeplan.cli.completion import complete_topic
from wakeplan.cli.options import POSITIVE, stacked
from wakeplan.cli.remote import warn
from wakeplan.errors import InputError

DAEMON_WAIT_S = 5.0
_TICK_S = 0.1

topic_argument = click.argument("name", metavar="TOPIC", shell_complete=complete_topic)
limit_options = stacked(
    click.option("-1", "--once", is_flag=True, help="Stop after one message."),
    click.option(
        "-t", "--times", type=click.IntRange(1), metavar="N", help="Stop after this many messages."
    ),
)
listening_time_option = click.option(
    "--timeout", "timeout_s", type=POSITIVE, metavar="S", help="Stop listening after this long."
)


def message_limit(once: bool, times: int | None) -> int | None:
    if once and times is not None:
        raise InputError("give --once or --times, not both")
    return 1 if once else times


def topic_text(frame: bytes) -> str:
    return frame.decode(errors="backslashreplace")


def shown_topic(frame: bytes) -> str:
    """For a terminal. A control character is escaped as in a URL, so the topic can be typed."""
    return "".join(c if c.isprintable() else quote(c) for c in topic_text(frame))


def batches(
    endpoints: Endpoints, selection: Selection, timeout_s: float | None
) -> Iterator[list[tuple[bytes, bytes]]]:
    """The selected messages as they come, and an empty batch at each tick in between."""
    from wakeplan.bus.tap import listening

    # A pipe whose reader has left shows an error, even while there is nothing to write to it.
    output = select.poll()
    with suppress(OSError):
        output.register(sys.stdout.fileno(), select.POLLERR)
    patience_s = min(timeout_s or inf, DAEMON_WAIT_S)
    with listening(endpoints, selection.prefixes(), patience_s, warn) as tap:
        until_s = monotonic() + (timeout_s or inf)
        while (left_s := until_s - monotonic()) > 0:
            if output.poll(0):
                raise BrokenPipeError
            yield [pair for pair in tap.receive(min(left_s, _TICK_S)) if selection.matches(pair[0])]


@contextmanager
def ending_tidily() -> Iterator[None]:
    """Ctrl-C and a reader that has had enough are the usual ways for these commands to end."""
    try:
        yield
    except KeyboardInterrupt:
        pass
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
