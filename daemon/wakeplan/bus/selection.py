"""Topics as people name them: by their first whole segments."""

from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import unquote

from wakeplan.bus.topics import TOPICS, Topic, find_topic, named_frame, names
from wakeplan.errors import InputError, quoted


@dataclass(frozen=True, slots=True)
class Selection:
    """Rows of the table of topics, each with one node's or adapter's name, or None for all."""

    parts: tuple[tuple[Topic, str | None], ...]

    def including(self, *rows: Topic) -> "Selection":
        return Selection((*self.parts, *((row, None) for row in rows)))

    def prefixes(self) -> list[bytes]:
        """What to subscribe to. It may bring more than `matches` lets through."""
        # A report is repeated under the topic that its sender wrote, escaped in any way or none.
        return [
            row.prefix if name is None or row.inbound else named_frame(row, name)
            for row, name in self.parts
        ]

    def matches(self, frame: bytes) -> bool:
        found = find_topic(frame)
        return any(
            row is found and (name is None or names(row, frame, name)) for row, name in self.parts
        )


def select_topics(*texts: str) -> Selection:
    """The topics under any of `texts`, whose outer slashes are optional; all if there is none."""
    return Selection(tuple(part for text in texts or ("/",) for part in _parts(text)))


def _parts(text: str) -> Iterable[tuple[Topic, str | None]]:
    path = text.strip("/") + "/"
    try:
        start = path.encode()
        unquote(path, errors="strict")
    except UnicodeError:
        raise InputError(f"the topic {quoted(text)} is not UTF-8") from None
    if rows := [row for row in TOPICS if path == "/" or row.prefix.startswith(start)]:
        return [(row, None) for row in rows]
    if row := find_topic(start):
        name = unquote(path[len(row.prefix) : -1])
        # As `wakeplan topic list` prints it.
        return [(row, None if path == row.pattern else name)]
    raise InputError(f"{quoted(text)} is no topic; `wakeplan topic list` shows them")
