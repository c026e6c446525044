"""A saved map, or the saved output of `mosquitto_sub -v`, in place of a broker."""

import re
from collections.abc import Iterator
from itertools import islice

import msgspec

from wakeplan.errors import InputError
from wakeplan.formats.documents import parse_json
from wakeplan.formats.zigbee_map import parse_map
from wakeplan_adapters.zigbee2mqtt.translator import Output, Publication, Translator

_MOST_BRACKETS_IN_A_NAME = 8


def replay(text: str, translator: Translator) -> Iterator[Output]:
    """A log has no times, so all of it happens at one moment."""
    if text.lstrip().startswith("{"):
        found = parse_map(parse_json(text))
        if not found.has_links:
            raise InputError("the map has no links; scan again later")
        yield from translator.take_map(0.0, found)
        return
    for line in filter(None, map(str.strip, text.split("\n"))):
        topic, payload = _split(line)
        if not topic:
            translator.counters["dropped_lines"] += 1
            continue
        # Taken as live, the bridge's state would make all that follows look like its cache.
        retained = topic.endswith("/bridge/state")
        yield from translator.take(0.0, Publication(topic, payload.encode(), retained))
    yield from translator.tick(0.0)


def _split(line: str) -> tuple[str, str]:
    """A space ends the topic, but names hold spaces and brackets too."""
    starts = [
        found.start() for found in islice(re.finditer(r" [\[{]", line), _MOST_BRACKETS_IN_A_NAME)
    ]
    for start in starts:
        try:
            msgspec.json.decode(line[start:], type=msgspec.Raw)
        except (msgspec.DecodeError, RecursionError):
            continue
        return line[:start], line[start + 1 :]
    topic, _, word = line.rpartition(" ")
    if starts and word not in ("online", "offline", "(null)"):
        return line[: starts[-1]], line[starts[-1] + 1 :]
    return topic, "" if word == "(null)" else word
