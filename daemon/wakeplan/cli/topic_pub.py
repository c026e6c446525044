"""`wakeplan topic pub`."""

import json
from contextlib import ExitStack
from itertools import count
from time import monotonic

import click
from msgspec.structs import replace

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import AdapterReport, NodeReport
from wakeplan.bus.topics import topic_frame
from wakeplan.cli.endpoints import patience_option, reporter_options
from wakeplan.cli.options import POSITIVE, json_option
from wakeplan.cli.remote import warn
from wakeplan.cli.topic_stream import (
    DAEMON_WAIT_S,
    ending_tidily,
    limit_options,
    message_limit,
    shown_topic,
    topic_argument,
    topic_text,
)

_LONGEST_WAIT_S = 1.0


@click.command()
@topic_argument
@click.argument("words", metavar="[TYPE] [VALUES]", nargs=-1)
@limit_options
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
@patience_option(DAEMON_WAIT_S)
@json_option
@reporter_options
def pub(
    name: str,
    words: tuple[str, ...],
    once: bool,
    times: int | None,
    rate_hz: float,
    timeout_s: float,
    as_json: bool,
    endpoints: Endpoints,
) -> None:
    """Publish VALUES, a map in YAML or JSON. The daemon acts on it as on a mote's report.

    For example: wakeplan topic pub --once report/energy/7 '{level: 0.5}'
    """
    from wakeplan.bus.client import MeshClient
    from wakeplan.bus.tap import listening
    from wakeplan.cli.topic_values import read_message

    message, limit = read_message(name, words), message_limit(once, times)
    frame = topic_frame(message)
    with ending_tidily(), ExitStack() as stack:
        client = stack.enter_context(MeshClient(endpoints, send_timeout_s=timeout_s))
        if isinstance(message, NodeReport | AdapterReport):
            client.send_confirmed(message)
        else:
            client.send(message)
        due_s, watch = monotonic(), None
        for number in count(1):
            if as_json:
                click.echo(json.dumps({"topic": topic_text(frame), "number": number}))
            else:
                click.echo(f"published #{number} on {shown_topic(frame)}")
            if number == limit:
                return
            if isinstance(message, NodeReport) and message.seq is not None:
                # Or the daemon would drop every repeat as a duplicate.
                message = replace(message, seq=message.seq + 1)
            due_s = max(due_s + 1 / rate_hz, monotonic())
            # Reports queue for a daemon that is gone, so sending them would never tell.
            watch = watch or stack.enter_context(listening(endpoints, (), timeout_s, warn))
            watch.receive(0)
            while (left_s := due_s - monotonic()) > 0:
                watch.receive(min(left_s, _LONGEST_WAIT_S))
            client.send(message)
