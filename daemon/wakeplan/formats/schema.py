"""Typed checks of plain data, with errors that name the place, the value and what is wanted."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from math import inf
from typing import Annotated, Any, TypeVar

import msgspec

from wakeplan.errors import InputError, quoted
from wakeplan.model.network import MAX_ID_LENGTH

_Value = TypeVar("_Value")

_LARGEST = sys.float_info.max

# The bounds also keep out NaN and infinity.
Finite = Annotated[float, msgspec.Meta(ge=-_LARGEST, le=_LARGEST)]
NonNegative = Annotated[float, msgspec.Meta(ge=0, le=_LARGEST)]
Positive = Annotated[float, msgspec.Meta(gt=0, le=_LARGEST)]
Ratio = Annotated[float, msgspec.Meta(ge=0, le=1)]
# Some programs write every number with a point, so 4.0 must pass for 4.
Count = Annotated[float, msgspec.Meta(ge=0, le=2**53, multiple_of=1)]
Name = str | int | Finite

_HALF_CHARACTER = re.compile("[\ud800-\udfff]")
_PLAIN_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "an object",
    "`float | null`": "a number or null",
    "`array | null`": "a list or null",
    "`int | float | str`": "an id",
    "`int | float | str | null`": "an id or null",
}


@contextmanager
def at(place: object) -> Iterator[None]:
    """Puts `place` in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def node_id(name: str | float) -> str:
    """An id as text. A number reads the same whether it is written 7 or 7.0."""
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    if not text:
        raise InputError("an id is empty")
    if len(text) > MAX_ID_LENGTH:
        raise InputError(f"id {quoted(text)} is longer than {MAX_ID_LENGTH} characters")
    if _HALF_CHARACTER.search(text):
        raise InputError(f"id {quoted(text)} is not valid Unicode")
    return text


def null_if_unlimited(value: _Value) -> _Value | None:
    """JSON has no infinity, so in all that wakeplan writes null stands for it."""
    return None if value == inf else value


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message that offers the known word nearest to `word`, if one is near."""
    words = list(known)
    plain = word.strip().lower()[:MAX_ID_LENGTH]
    near = [each for each in words if each.startswith(plain + "_")]
    near = near or get_close_matches(plain, words, n=1)
    return f"; did you mean {quoted(near[0])}?" if near else ""


def check_format(data: object, expected: str) -> None:
    """Refuses another kind of file, or another version. People may leave `format` out."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected a JSON object in the format {expected}, not {_shown(data)}")
    found = data.get("format", expected)
    if found != expected:
        raise InputError(f"format: expected {quoted(expected)}, not {_shown(found)}")


def checked(data: object, shape: Any, place: str = "") -> Any:
    """`data` as the type `shape`. `place` is where in its file `data` stands."""
    try:
        return msgspec.convert(data, shape)
    except msgspec.ValidationError as error:
        raise InputError(_explained(str(error), data, shape, place)) from None
    except UnicodeError:
        raise InputError(f"{place or 'the top level'}: a key is not valid Unicode") from None


def _explained(complaint: str, data: Any, shape: Any, place: str) -> str:
    cause, path = complaint, ""
    if found := re.fullmatch(r"(.*) - at `\$((?:\.\w+|\[\d+\])*)`", complaint, re.DOTALL):
        cause, path = found.groups()
    for key, index in re.findall(r"\.(\w+)|\[(\d+)\]", path):
        data = data[key or int(index)]
    if found := re.fullmatch("Object contains unknown field `(.*)`", cause, re.DOTALL):
        keys = getattr(shape, "__struct_fields__", ())
        hint = suggestion(found[1], keys) or f"; the keys are {', '.join(keys)}"
        cause = f"unknown key {quoted(found[1])}{hint}"
    elif found := re.fullmatch("Object missing required field `(.*)`", cause):
        cause = f"the key {quoted(found[1])} is missing"
    elif isinstance(data, float) and not -_LARGEST <= data <= _LARGEST:
        cause = f"expected a finite number, not {data}"
    elif cause.startswith("Invalid enum value"):
        cause = f"{_shown(data)} is not one of the allowed words"
    else:
        wanted = cause.partition(", got ")[0].replace("`float` that's a multiple of 1.0", "`int`")
        wanted = re.sub("`[^`]*`", lambda kind: _PLAIN_WORDS.get(kind[0], kind[0]), wanted)
        cause = f"{wanted[0].lower()}{wanted[1:]}, not {_shown(data)}"
    whole_place = (place + path).lstrip(".")
    return f"{whole_place}: {cause}" if whole_place else cause


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "an object"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return quoted(value) if isinstance(value, str) else quoted(value)[1:-1]
