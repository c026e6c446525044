"""`wakeplan topic`: watch the bus and publish on it, with the habits of `ros2 topic`."""

import json
import os
import select
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from math import inf
from time import monotonic, sleep

import click
from msgspec.structs import replace

from wakeplan.bus.client import MeshClient
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import Clock, NodeReport
from wakeplan.bus.tap import listening, send_confirmed
from wakeplan.bus.topics import TOPICS, find_topic, topic_frame
from wakeplan.bus.wire import BadMessage
from wakeplan.cli.completion import complete_topic
from wakeplan.cli.endpoints import endpoint_options
from wakeplan.cli.options import POSITIVE, json_option
from wakeplan.cli.output import print_json, printable
from wakeplan.cli.remote import warn
from wakeplan.cli.topic_arguments import Selection, read_message, select_published, select_topics
from wakeplan.cli.topic_output import body_values, field_of, outline, rate_figures
from wakeplan.errors import InputError, WakeplanError, quoted

_DAEMON_WAIT_S = 5.0
_TICK_S = 0.1
_RATE_EVERY_S = 1.0

_once_option = click.option("-1", "--once", is_flag=True, help="Stop after one message.")
_times_option = click.option(
    "-t", "--times", type=click.IntRange(1), metavar="N", help="Stop after this many messages."
)
_timeout_option = click.option(
    "--timeout", "timeout_s", type=POSITIVE, metavar="S", help="Stop listening after this long."
)


@click.group()
def topic() -> None:
    """Watch a running daemon's bus, or publish on it."""


@topic.command("list")
@click.option("-t", "--show-types", is_flag=True, help="Add each topic's type of message.")
@click.option("-c", "--count-topics", is_flag=True, help="Print only how many there are.")
@click.option(
    "--spin-time",
    "spin_s",
    type=POSITIVE,
    metavar="S",
    help="Listen to a daemon this long, and list the topics that were heard.",
)
@json_option
@endpoint_options
def list_topics(
    show_types: bool, count_topics: bool, spin_s: float | None, as_json: bool, endpoints: Endpoints
) -> None:
    """List the topics. Only --spin-time needs a daemon."""
    rows = {row.pattern: row for row in TOPICS}
    if spin_s is not None:
        frames: set[bytes] = set()
        with _ending_tidily():
            for batch in _batches(endpoints, select_topics("/"), spin_s):
                frames.update(frame for frame, _ in batch)
        rows = {_text(frame): row for frame in sorted(frames) if (row := find_topic(frame))}
    with _ending_tidily():
        if count_topics:
            click.echo(len(rows))
        elif as_json:
            print_json(
                [
                    {"topic": name, "type": row.message.__name__, "inbound": row.inbound}
                    for name, row in rows.items()
                ]
            )
        else:
            for name, row in rows.items():
                click.echo(printable(name) + (f" [{row.message.__name__}]" if show_types else ""))


@topic.command()
@click.argument("name", metavar="TOPIC", shell_complete=complete_topic)
@_once_option
@_times_option
@click.option("--field", metavar="PATH", help="Print only this part, such as routes.0.parent.")
@_timeout_option
@json_option
@endpoint_options
def echo(
    name: str,
    once: bool,
    times: int | None,
    field: str | None,
    timeout_s: float | None,
    as_json: bool,
    endpoints: Endpoints,
) -> None:
    """Print the messages of TOPIC, such as schedule/7, report, or / for all."""
    selection, limit, shown, has_warned = select_published(name), _limit(once, times), 0, False
    with _ending_tidily():
        for batch in _batches(endpoints, selection, timeout_s):
            for frame, body in batch:
                try:
                    values = field_of(body_values(body), field) if field else body_values(body)
                except BadMessage as error:
                    warn(f"skipped a message on {_text(frame)}: {error}")
                    continue
                except LookupError:
                    if not has_warned:
                        warn(f"skipping messages with no {quoted(field)}, as on {_text(frame)}")
                    has_warned = True
                    continue
                if as_json:
                    click.echo(json.dumps({"topic": _text(frame), "message": values}))
                else:
                    heading = [] if field else [f"# {printable(_text(frame))}"]
                    click.echo("\n".join([*heading, *outline(values), "---"]))
                shown += 1
                if shown == limit:
                    return
        if shown < (limit or 1):
            raise WakeplanError(
                f"{f'only {shown} of {limit} messages' if shown else 'nothing to show'} "
                f"came on {quoted(name)} within {timeout_s:g} s"
            )


@topic.command()
@click.argument("name", metavar="TOPIC", shell_complete=complete_topic)
@click.option(
    "-w",
    "--window",
    type=click.IntRange(1, 1_000_000),
    default=10_000,
    show_default=True,
    metavar="N",
    help="Use this many of the latest gaps.",
)
@_timeout_option
@json_option
@endpoint_options
def hz(
    name: str, window: int, timeout_s: float | None, as_json: bool, endpoints: Endpoints
) -> None:
    """Print how often messages come on TOPIC, once a second while they do."""
    selection = select_published(name)
    arrivals_s: deque[float] = deque(maxlen=window + 1)
    due_s, is_fresh = monotonic() + _RATE_EVERY_S, False
    with _ending_tidily():
        for batch in _batches(endpoints, selection, timeout_s):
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


@topic.command()
@click.argument("name", metavar="TOPIC", shell_complete=complete_topic)
@click.argument("values", default="{}")
@_once_option
@_times_option
@click.option(
    "-r",
    "--rate",
    "rate_hz",
    type=POSITIVE,
    default=1.0,
    show_default=True,
    metavar="HZ",
    help="Messages a second.",
)
@click.option(
    "--timeout",
    "timeout_s",
    type=POSITIVE,
    default=_DAEMON_WAIT_S,
    show_default=True,
    metavar="S",
    help="How long to wait for the daemon.",
)
@json_option
@endpoint_options
def pub(
    name: str,
    values: str,
    once: bool,
    times: int | None,
    rate_hz: float,
    timeout_s: float,
    as_json: bool,
    endpoints: Endpoints,
) -> None:
    """Publish VALUES, a JSON object, on TOPIC. The daemon acts on it as on a mote's report.

    For example: wakeplan topic pub --once report/energy/7 '{"level": 0.5}'
    """
    message, limit = read_message(name, values), _limit(once, times)
    sent_on = _text(topic_frame(message))
    with _ending_tidily(), MeshClient(endpoints, send_timeout_s=timeout_s) as client:
        for number in count(1):
            if number == 1 and not isinstance(message, Clock):
                send_confirmed(client, endpoints, message, timeout_s)
            else:
                client.send(message)
            if number == 1:
                due_s = monotonic()
            line = f"published #{number} on {printable(sent_on)}"
            click.echo(json.dumps({"topic": sent_on, "number": number}) if as_json else line)
            if number == limit:
                return
            if isinstance(message, NodeReport) and message.seq is not None:
                # Or the daemon would drop every repeat as a duplicate.
                message = replace(message, seq=message.seq + 1)
            due_s = max(due_s + 1 / rate_hz, monotonic())
            while (left_s := due_s - monotonic()) > 0:
                sleep(min(left_s, _TICK_S))


def _limit(once: bool, times: int | None) -> int | None:
    if once and times is not None:
        raise InputError("give --once or --times, not both")
    return 1 if once else times


def _text(frame: bytes) -> str:
    return frame.decode(errors="backslashreplace")


def _batches(
    endpoints: Endpoints, selection: Selection, timeout_s: float | None
) -> Iterator[list[tuple[bytes, bytes]]]:
    """The selected messages as they come, and an empty batch at each tick in between."""
    # A pipe whose reader has left shows an error, even while there is nothing to write to it.
    output = select.poll()
    with suppress(OSError):
        output.register(sys.stdout.fileno(), select.POLLERR)
    with listening(endpoints, selection.prefixes(), min(timeout_s or inf, _DAEMON_WAIT_S)) as tap:
        until_s = monotonic() + (timeout_s or inf)
        while (left_s := until_s - monotonic()) > 0:
            if output.poll(0):
                raise BrokenPipeError
            yield [pair for pair in tap.receive(min(left_s, _TICK_S)) if selection.matches(pair[0])]


def _print_rate(arrivals_s: deque[float], as_json: bool) -> None:
    if figures := rate_figures(arrivals_s):
        layout = (
            "average rate: {rate_hz:.3f}\n"
            "\tmin: {min_s:.3f}s max: {max_s:.3f}s std dev: {std_dev_s:.5f}s window: {window}"
        )
        click.echo(json.dumps(figures) if as_json else layout.format(**figures))


@contextmanager
def _ending_tidily() -> Iterator[None]:
    """Ctrl-C and a reader that has had enough are the usual ways for these commands to end."""
    try:
        yield
    except KeyboardInterrupt:
        pass
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
