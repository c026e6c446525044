"""What `wakeplan topic` prints of a message, and of the gaps between messages."""

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import pstdev
from typing import Any

import msgspec

from wakeplan.bus.wire import BadMessage, decode_map
from wakeplan.cli.output import printable


def body_values(body: bytes) -> Any:
    """A body as JSON can hold it: bytes in base64, NaN as null. Raises BadMessage otherwise."""
    try:
        return msgspec.json.decode(msgspec.json.encode(decode_map(body)))
    except (TypeError, ValueError, msgspec.MsgspecError) as error:
        raise BadMessage("invalid", f"JSON cannot hold it: {error}") from None


def field_of(values: Any, path: str) -> Any:
    """The part at a path such as `routes.0.parent`. Raises LookupError if there is none."""
    for step in path.split("."):
        if isinstance(values, dict):
            values = values[step]
        elif isinstance(values, list) and step.isdecimal():
            values = values[int(step)]
        else:
            raise LookupError(step)
    return values


def outline(value: object) -> Iterator[str]:
    """Indented lines in the manner of YAML, with no control characters."""
    if not _needs_lines(value):
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield printable(text)
    elif isinstance(value, dict):
        for key, item in value.items():
            if _needs_lines(item):
                yield f"{printable(key)}:"
                yield from (f"  {line}" for line in outline(item))
            else:
                yield f"{printable(key)}: {next(outline(item))}"
    elif isinstance(value, list):
        for item in value:
            for index, line in enumerate(outline(item)):
                yield ("  " if index else "- ") + line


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


def _needs_lines(value: object) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, dict) for item in value)
    return isinstance(value, dict) and bool(value)
