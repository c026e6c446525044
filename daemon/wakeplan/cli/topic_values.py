"""A message as people type it."""

from collections.abc import Sequence
from typing import Any

import msgspec
import yaml

from wakeplan.bus.messages import Heard, Message
from wakeplan.bus.selection import select_topics
from wakeplan.bus.topics import TOPICS, Topic
from wakeplan.bus.wire import WIRE_VERSION, BadMessage, decode, encode
from wakeplan.cli.output import printable
from wakeplan.errors import InputError, quoted
from wakeplan.formats.documents import parse_json

_EXAMPLE = "write them in quotes, like '{level: 0.5}'"


class _TextLoader(yaml.BaseLoader):  # type: ignore[misc]  # PyYAML has no types
    """Leaves each value as text for the message's own types to read: `007` and `no` can be ids."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        entries = super().construct_mapping(node, deep)
        keys = [key.value for key, _ in node.value]
        if len(entries) < len(keys):
            raise ValueError(f"the key {quoted(max(keys, key=keys.count))} is given twice")
        return entries

    def construct_scalar(self, node: Any) -> str | None:
        is_null = node.style is None and node.value in ("", "~", "null")
        return None if is_null else str(node.value)


def read_message(topic_text: str, words: Sequence[str]) -> Message:
    """`words` are an optional type and the values. It is checked as the daemon would check it."""
    (row, name), *others = select_topics(topic_text).parts
    if others or not row.inbound:
        choices = ", ".join(row.pattern for row in TOPICS if row.inbound)
        raise InputError(f"clients cannot publish on {quoted(topic_text)}; choose from {choices}")
    try:
        values, is_typed = _parsed(_values_text(row, words))
        if str(values.pop("v", WIRE_VERSION)) != str(WIRE_VERSION):
            raise ValueError(f"v must be {WIRE_VERSION}, or be left out")
        if row.id_key and name is not None:
            named = values.setdefault(row.id_key, name)
            if isinstance(named, str) and named != name:
                raise ValueError(f"the topic names {quoted(name)} and the values {quoted(named)}")
        _check_keys(values, row.message)
        return decode(encode(msgspec.convert(values, row.message, strict=is_typed)))
    except UnicodeError:
        raise InputError(f"the values for {row.pattern} are not UTF-8 text") from None
    except (ValueError, msgspec.ValidationError, BadMessage) as error:
        raise InputError(f"the values for {row.pattern}: {printable(error)}") from None


def _values_text(row: Topic, words: Sequence[str]) -> str:
    if words and words[0] == row.message.__name__:
        words = words[1:]
    elif words and words[0].replace("/", "").isidentifier():
        raise ValueError(f"the type is {row.message.__name__}, not {quoted(words[0])}")
    if len(words) > 1:
        raise ValueError(f"they are {len(words)} arguments; {_EXAMPLE}")
    return words[0].removeprefix("\ufeff") if words else "{}"


def _parsed(text: str) -> tuple[dict[str, Any], bool]:
    """The values, and whether they have types. PyYAML refuses some JSON, such as with tabs."""
    try:
        values, is_typed = parse_json(text), True
    except InputError:
        values, is_typed = _yaml(text), False
    if not isinstance(values, dict):
        raise ValueError(f"not a map; {_EXAMPLE}")
    return values, is_typed


def _yaml(text: str) -> object:
    try:
        # `topic echo` ends each message with a line of dashes.
        return yaml.load(text.rstrip().removesuffix("\n---"), _TextLoader)
    except RecursionError:
        raise ValueError("lists and maps nest too deep") from None
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}, column {error.problem_mark.column + 1}"
        raise ValueError(f"{place}: not YAML or JSON: {error.problem}") from None
    except yaml.YAMLError:
        raise ValueError("not UTF-8 text, or it holds a control character") from None


def _check_keys(values: object, shape: type[Message]) -> None:
    """The daemon ignores a key that it does not know, so a misspelt one would be lost unseen."""
    keys = shape.__struct_fields__
    for key, value in values.items() if isinstance(values, dict) else ():
        if key not in keys:
            hint = "put a space after the colon" if ":" in str(key) else None
            raise ValueError(
                f"there is no key {quoted(key)}; {hint or 'choose from ' + ', '.join(keys)}"
            )
        if key == "heard" and isinstance(value, list):
            for neighbour in value:
                _check_keys(neighbour, Heard)
