"""Bytes from a console as lines of text, with SLIP frames (RFC 1055) taken out first.

A packet may hold line ends and text of its own, so whatever follows a frame mark is held until the
next mark shows what it was. If none comes, the mark was noise and the bytes were text after all.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from wakeplan_adapters.codec import Codec, Output

MAX_LINE_BYTES = 1024
MAX_FRAME_BYTES = 2000
# A frame is sent in one burst, so it has no pause this long.
QUIET_S = 0.5
END = b"\xc0"

_DEBUG_MARK = b"\r"
_UNESCAPED = {b"\xdc": END, b"\xdd": b"\xdb", b"\xde": b"\x11", b"\xdf": b"\x13"}
_ESCAPE = re.compile(rb"\xdb(.)", re.DOTALL)
_ROUTER_MESSAGE = re.compile(rb"\?P|!M[0-9a-fA-F]{16}")
_LINE_END = re.compile(rb"[\r\n]")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f]")
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# As minicom, tio and Tera Term write it.
_TERMINAL_STAMP = re.compile(r"\A\[(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:\.\d+)?\] ?", re.ASCII)


def slip_frame(payload: bytes) -> bytes:
    return payload.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END


def _as_text(data: bytes) -> str | None:
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return None
    return None if _CONTROL.search(text) else text


class LineReader:
    """Gives each line as `str`, less its end, colours and time stamp, and each frame as `bytes`."""

    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._line = b""
        self._held: bytes | None = None
        self._has_seen_line_end = False

    def feed(self, data: bytes) -> Iterator[str | bytes]:
        first, *after_marks = data.split(END)
        yield from self._take(first)
        for piece in after_marks:
            yield from self._mark()
            yield from self._take(piece)

    def pause(self) -> Iterator[str]:
        """The port has gone quiet, so what is held is no frame."""
        if self._held:
            held, self._held = self._held, None
            yield from self._lines(held)

    def finish(self) -> Iterator[str]:
        """The input has ended, perhaps with no line end."""
        yield from self.pause()
        yield from self._lines(b"\n")

    def _take(self, data: bytes) -> Iterator[str]:
        if self._held is None:
            yield from self._lines(data)
            return
        self._held += data
        if len(self._held) >= MAX_FRAME_BYTES:
            yield from self.pause()

    def _mark(self) -> Iterator[str | bytes]:
        held, self._held = self._held, b""
        if held is None:
            # Text may go on after a frame. The tail of a frame that we joined late does not.
            if self._line and not (self._has_seen_line_end and _as_text(self._line)):
                self._counters["dropped_noise"] += 1
                self._line = b""
        elif held.startswith(_DEBUG_MARK):
            yield from self._lines(held + b"\n")
        elif _as_text(held) is None or _ROUTER_MESSAGE.fullmatch(held):
            self._counters["slip_frames"] += 1
            yield _ESCAPE.sub(lambda found: _UNESCAPED.get(found[1], found[1]), held)
        else:
            yield from self._lines(held)

    def _lines(self, data: bytes) -> Iterator[str]:
        *lines, rest = _LINE_END.split(self._line + data)
        self._line = rest[: MAX_LINE_BYTES + 1]
        self._has_seen_line_end |= bool(lines)
        for line in lines:
            if len(line) > MAX_LINE_BYTES:
                self._counters["dropped_long_lines"] += 1
            elif (text := _as_text(line)) is None:
                self._counters["dropped_noise"] += 1
            elif (plain := _TERMINAL_STAMP.sub("", _COLOUR.sub("", text))).strip():
                self._counters["lines"] += 1
                yield plain


class LineCodec(Codec):
    """A codec for a console. Override `line`, and `frame` and `quiet` if they matter."""

    def __init__(self) -> None:
        super().__init__()
        self._reader = LineReader(self.counters)
        self._fed_s: float | None = None

    def line(self, now_s: float, text: str) -> Iterable[Output]:
        raise NotImplementedError

    def frame(self, payload: bytes) -> Iterable[Output]:
        return ()

    def quiet(self) -> Iterable[Output]:
        """The port has paused, or the log has ended."""
        return ()

    def opened(self, now_s: float) -> list[Output]:
        self._reader = LineReader(self.counters)
        return []

    def feed(self, now_s: float, data: bytes) -> list[Output]:
        if data:
            self._fed_s = now_s
        return self._outputs(now_s, self._reader.feed(data))

    def tick(self, now_s: float) -> list[Output]:
        if self._fed_s is None or now_s - self._fed_s < QUIET_S:
            return []
        self._fed_s = None
        return [*self._outputs(now_s, self._reader.pause()), *self.quiet()]

    def ended(self, now_s: float) -> list[Output]:
        return [*self._outputs(now_s, self._reader.finish()), *self.quiet()]

    def _outputs(self, now_s: float, items: Iterable[str | bytes]) -> list[Output]:
        outputs: list[Output] = []
        for item in items:
            outputs += self.line(now_s, item) if isinstance(item, str) else self.frame(item)
        return outputs
