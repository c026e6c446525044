"""Topics and messages as people type them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import unquote

import msgspec

from wakeplan.bus.messages import Message
from wakeplan.bus.topics import CLOCK, TOPICS, Topic, find_topic, named_frame, names
from wakeplan.bus.wire import WIRE_VERSION, BadMessage, decode, encode
from wakeplan.cli.output import printable
from wakeplan.errors import InputError, quoted


@dataclass(frozen=True, slots=True)
class Selection:
    """Rows of the table of topics; with `name`, one row's messages of that node or adapter."""

    rows: tuple[Topic, ...]
    name: str | None = None

    def prefixes(self) -> list[bytes]:
        row = self.rows[0]
        # A report is repeated under the topic that its sender wrote, escaped in any way or none.
        if self.name is None or row.inbound:
            return [row.prefix for row in self.rows]
        return [named_frame(row, self.name)]

    def matches(self, frame: bytes) -> bool:
        row = find_topic(frame)
        if row is None or row not in self.rows:
            return False
        return self.name is None or names(row, frame, self.name)


def select_topics(text: str) -> Selection:
    """The topics that start with the whole segments of `text`. Outer slashes are optional."""
    path = text.strip("/") + "/"
    try:
        start = path.encode()
    except UnicodeEncodeError:
        raise InputError(f"the topic {quoted(text)} is not UTF-8") from None
    if rows := tuple(row for row in TOPICS if path == "/" or row.prefix.startswith(start)):
        return Selection(rows)
    if row := find_topic(start):
        return Selection((row,), unquote(path[len(row.prefix) : -1]))
    raise InputError(f"{quoted(text)} is no topic; `wakeplan topic list` shows them")


def select_published(text: str) -> Selection:
    selection = select_topics(text)
    if selection.rows == (CLOCK,):
        raise InputError("the daemon takes clock/ in and does not publish it again")
    return selection


def read_message(topic_text: str, values_text: str) -> Message:
    """The message of a topic and a JSON object, checked as the daemon's decoder checks it."""
    selection = select_topics(topic_text)
    row, *others = selection.rows
    if others or not row.inbound:
        choices = ", ".join(row.pattern for row in TOPICS if row.inbound)
        raise InputError(f"clients cannot publish on {quoted(topic_text)}; choose from {choices}")
    try:
        values = _values(values_text)
        if values.pop("v", WIRE_VERSION) != WIRE_VERSION:
            raise ValueError(f"v must be {WIRE_VERSION}, or be left out")
        if row.id_key and selection.name is not None:
            named = values.setdefault(row.id_key, selection.name)
            if isinstance(named, str) and named != selection.name:
                raise ValueError(
                    f"the topic names {quoted(selection.name)} and the values {quoted(named)}"
                )
        message = msgspec.convert(values, row.message)
        # The daemon ignores such keys, so a misspelt one would be lost unseen.
        if unknown := next(_unknown_keys(values, message), None):
            raise ValueError(unknown)
        return decode(encode(message))
    except (ValueError, msgspec.ValidationError, BadMessage) as error:
        raise InputError(f"the values for {row.pattern}: {printable(error)}") from None


def _values(text: str) -> dict[str, object]:
    try:
        values = json.loads(text)
    except RecursionError:
        raise ValueError("lists and maps nest too deep") from None
    except ValueError as error:
        raise ValueError(f'not JSON ({error}); write them like {{"level": 0.5}}') from None
    if not isinstance(values, dict):
        raise ValueError('not a JSON object; write them like {"level": 0.5}')
    return values


def _unknown_keys(given: object, read: object) -> Iterator[str]:
    if isinstance(given, dict) and isinstance(read, Message):
        keys = read.__struct_fields__
        for key, value in given.items():
            if key in keys:
                yield from _unknown_keys(value, getattr(read, key))
            else:
                yield f"there is no key {quoted(key)}; choose from {', '.join(keys)}"
    elif isinstance(given, list) and isinstance(read, tuple):
        for pair in zip(given, read, strict=True):
            yield from _unknown_keys(*pair)
