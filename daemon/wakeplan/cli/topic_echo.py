"""`wakeplan topic echo`."""

import json
from typing import Any

import click
import msgspec

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.selection import select_topics
from wakeplan.bus.wire import BadMessage, decode_map
from wakeplan.cli.endpoints import listener_options
from wakeplan.cli.options import json_option
from wakeplan.cli.remote import warn
from wakeplan.cli.topic_stream import (
    batches,
    ending_tidily,
    limit_options,
    listening_time_option,
    message_limit,
    shown_topic,
    topic_argument,
    topic_text,
)
from wakeplan.errors import WakeplanError, quoted


@click.command()
@topic_argument
@limit_options
@click.option("--field", metavar="PATH", help="Print only this part, such as routes.0.parent.")
@listening_time_option
@json_option
@listener_options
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
    from wakeplan.cli.topic_outline import outline

    selection, limit, shown, has_warned = select_topics(name), message_limit(once, times), 0, False
    with ending_tidily():
        for batch in batches(endpoints, selection, timeout_s):
            for frame, body in batch:
                try:
                    values = body_values(body)
                    values = _field_of(values, field) if field else values
                except BadMessage as error:
                    warn(f"skipped a message on {shown_topic(frame)}: {error}")
                    continue
                except LookupError:
                    if not has_warned:
                        warn(
                            f"skipping messages with no {quoted(field)}, as on {shown_topic(frame)}"
                        )
                    has_warned = True
                    continue
                if as_json:
                    click.echo(json.dumps({"topic": topic_text(frame), "message": values}))
                else:
                    heading = [] if field else [f"# {shown_topic(frame)}"]
                    click.echo("\n".join([*heading, *outline(values), "---"]))
                shown += 1
                if shown == limit:
                    return
        if shown < (limit or 1):
            how_many = f"only {shown} of {limit} messages" if shown else "no message"
            which = f" with {quoted(field)}" if field else ""
            raise WakeplanError(f"{how_many}{which} came on {quoted(name)} within {timeout_s:g} s")


def body_values(body: bytes) -> Any:
    """A body as JSON can hold it: bytes in base64, NaN as null. Raises BadMessage otherwise."""
    try:
        return msgspec.json.decode(msgspec.json.encode(decode_map(body)))
    except (TypeError, ValueError, msgspec.MsgspecError) as error:
        raise BadMessage("invalid", f"JSON cannot hold it: {error}") from None


def _field_of(values: Any, path: str) -> Any:
    """The part at a path such as `routes.0.parent`. Raises LookupError if there is none."""
    for step in path.split("."):
        if isinstance(values, dict):
            values = values[step]
        elif isinstance(values, list) and step.isdecimal():
            values = values[int(step)]
        else:
            raise LookupError(step)
    return values
