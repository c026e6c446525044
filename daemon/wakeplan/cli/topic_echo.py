"""`wakeplan topic echo`."""

import json
from math import inf
from typing import Any

import click
import msgspec

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.selection import select_topics
from wakeplan.bus.wire import BadMessage, decode_map
from wakeplan.cli.endpoints import listener_options
from wakeplan.cli.options import json_option
from wakeplan.cli.output import printable
from wakeplan.cli.remote import warn
from wakeplan.cli.topic_stream import (
    batches,
    ending_tidily,
    limit_options,
    listening_time_option,
    message_limit,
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
    selection, limit, shown, has_warned = select_topics(name), message_limit(once, times), 0, False
    with ending_tidily():
        for batch in batches(endpoints, selection, timeout_s):
            for frame, body in batch:
                try:
                    values = _field_of(body_values(body), field) if field else body_values(body)
                except BadMessage as error:
                    warn(f"skipped a message on {topic_text(frame)}: {error}")
                    continue
                except LookupError:
                    if not has_warned:
                        warn(
                            f"skipping messages with no {quoted(field)}, as on {topic_text(frame)}"
                        )
                    has_warned = True
                    continue
                if as_json:
                    click.echo(json.dumps({"topic": topic_text(frame), "message": values}))
                else:
                    heading = [] if field else [f"# {printable(topic_text(frame))}"]
                    click.echo("\n".join([*heading, *outline(values), "---"]))
                shown += 1
                if shown == limit:
                    return
        if shown < (limit or 1):
            raise WakeplanError(
                f"{f'only {shown} of {limit} messages' if shown else 'nothing to show'} "
                f"came on {quoted(name)} within {timeout_s:g} s"
            )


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


def outline(value: object) -> list[str]:
    """Lines of YAML with no control characters. Text on its own stays bare, for scripts."""
    import yaml

    if isinstance(value, str):
        return [printable(value)]
    text = yaml.safe_dump(value, sort_keys=False, allow_unicode=True, width=inf)
    return [printable(line) for line in text.removesuffix("\n...\n").splitlines()]
