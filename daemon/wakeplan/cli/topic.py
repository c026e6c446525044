"""`wakeplan topic`: watch the bus and publish on it, with the habits of `ros2 topic`."""

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.selection import select_topics
from wakeplan.bus.topics import TOPICS, find_topic
from wakeplan.cli.endpoints import listener_options
from wakeplan.cli.options import POSITIVE, json_option
from wakeplan.cli.output import print_json
from wakeplan.cli.topic_echo import echo
from wakeplan.cli.topic_hz import hz
from wakeplan.cli.topic_pub import pub
from wakeplan.cli.topic_stream import batches, ending_tidily, shown_topic, topic_text


@click.group(commands=[echo, hz, pub])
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
@listener_options
def list_topics(
    show_types: bool, count_topics: bool, spin_s: float | None, as_json: bool, endpoints: Endpoints
) -> None:
    """List the topics. Only --spin-time needs a daemon."""
    rows = {row.pattern.encode(): row for row in TOPICS}
    if spin_s is not None:
        frames: set[bytes] = set()
        with ending_tidily():
            for batch in batches(endpoints, select_topics("/"), spin_s):
                frames.update(frame for frame, _ in batch)
        rows = {frame: row for frame in sorted(frames) if (row := find_topic(frame))}
    with ending_tidily():
        if count_topics:
            click.echo(len(rows))
        elif as_json:
            print_json(
                [
                    {
                        "topic": topic_text(frame),
                        "type": row.message.__name__,
                        "inbound": row.inbound,
                    }
                    for frame, row in rows.items()
                ]
            )
        else:
            for frame, row in rows.items():
                kind = f" [{row.message.__name__}]" if show_types else ""
                click.echo(shown_topic(frame) + kind)
