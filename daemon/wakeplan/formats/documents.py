"""Parses JSON and XML, and says where and why they are malformed."""

import io
import json
import re
from collections import Counter
from typing import Any
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString, errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from wakeplan.errors import InputError, quoted
from wakeplan.formats.limits import MAX_XML_DEPTH

_XML_CUT_OFF = (
    errors.XML_ERROR_NO_ELEMENTS,
    errors.XML_ERROR_UNCLOSED_TOKEN,
    errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
_XML_ROOT = re.compile(r"<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: {_json_cause(text, error)}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("a number in the JSON has thousands of digits") from None


def _json_cause(text: str, error: json.JSONDecodeError) -> str:
    rest = text[error.pos :].rstrip()
    unfinished = error.msg != "Extra data" and not rest.endswith(("}", "]"))
    if unfinished and "\n" not in rest:
        return "the JSON is cut off"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if rest.startswith(("}", "]")) and text[: error.pos].rstrip().endswith(","):
        return "JSON allows no comma before a closing bracket"
    return f"not valid JSON: {error.msg.removesuffix(' at')} at {quoted(rest[:21], 20)}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        first_key, first_value = pairs[0]
        start = quoted(first_key)
        if isinstance(first_value, str | int | float):
            start += f": {quoted(first_value)}"
        raise InputError(f"the object that starts with {start} has the key {quoted(key)} twice")
    return entries


def xml_root(text: str) -> str | None:
    """The name of the outermost element, found without parsing; None if `text` is not XML."""
    if not re.match(r"\s*<(?:[?!]|[\w:.-]+(?:\s+[\w:.-]+\s*=|\s*/?>\s*(?:<|\Z)))", text):
        return None
    return next((found[1] for found in _XML_ROOT.finditer(text) if found[1]), "")


def parse_xml(text: str) -> Element:
    """The document's root, with namespaces taken off the tags."""
    body = text.lstrip()
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(body), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_XML_DEPTH:
                raise InputError(f"the XML is nested deeper than the limit of {MAX_XML_DEPTH}")
            element.tag = element.tag.rpartition("}")[2]
    except ParseError as error:
        line, column = error.position
        line += text.count("\n", 0, len(text) - len(body))
        cause = ErrorString(error.code)
        cause = "the XML is cut off" if cause in _XML_CUT_OFF else f"not valid XML: {cause}"
        raise InputError(f"line {line}, column {column + 1}: {cause}") from None
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are not read") from None
    root: Element = element
    return root
