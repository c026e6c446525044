"""The rows of a K7 connectivity trace: a line of JSON, a header, then one measurement a row."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from typing import NamedTuple

from wakeplan.errors import InputError, quoted
from wakeplan.formats.cells import (
    SEPARATORS,
    check_no_twin_columns,
    find_columns,
    is_absent,
    is_comment,
    is_percent,
    number,
    ratio,
    split_rows,
)
from wakeplan.formats.columns import LINK_COLUMNS
from wakeplan.formats.schema import at, node_id

_COLUMNS = {**LINK_COLUMNS, "time": ["datetime"], "channel": ["channel", "channels"]}
_HEADER_WITHIN_ROWS = 10
_HEADER_WITHIN_CHARACTERS = 2**16
_YEAR_FIRST = re.compile(r"(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d(?:\.\d+)?)")


class K7Row(NamedTuple):
    """One measurement. None is an empty field; a row with no channel stands for all of them."""

    line: int
    stamp: str
    src: str | None
    dst: str | None
    channel: int | None
    pdr: float | None

    @property
    def time_s(self) -> float | None:
        """Seconds since 1970, in UTC unless the stamp names a zone. Rows may step back in time."""
        if is_absent(self.stamp):
            return None
        parts = _YEAR_FIRST.fullmatch(self.stamp)
        try:
            moment = datetime.fromisoformat(
                "{}-{}-{}T{}:{}:{}".format(*parts.groups()) if parts else self.stamp
            )
        except ValueError:
            cause = f"datetime {quoted(self.stamp)} is not like 2018-01-31T16:32:22"
            raise InputError(f"line {self.line}: {cause}") from None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


class _Header(NamedTuple):
    line: int
    separator: str
    titles: list[str]
    columns: dict[str, int]


def is_k7(text: str) -> bool:
    first_line = text[:_HEADER_WITHIN_CHARACTERS].lstrip().partition("\n")[0]
    described = first_line.startswith("{") and re.search('"start_date" *:', first_line)
    return bool(described and '"format"' not in first_line) or _find_header(text) is not None


def k7_rows(text: str) -> Iterator[K7Row]:
    """Every row in the file's order, self-links and rows with empty fields included."""
    header = _find_header(text)
    if header is None:
        raise InputError("line 2: expected the K7 header datetime,src,dst,channel,mean_rssi,pdr")
    with at(f"line {header.line}"):
        check_no_twin_columns(header.titles, header.columns)
    time, src, dst, pdr = (header.columns[key] for key in ("time", "src", "dst", "prr"))
    channel, percent = header.columns.get("channel"), is_percent(header.titles[pdr])
    width = max(index for index, title in enumerate(header.titles) if title) + 1
    # Traces repeat the same few cells, so each is parsed once.
    parse_id, parse_channel = cache(_id), cache(_channel)
    parse_pdr = cache(lambda cell: None if is_absent(cell) else ratio(cell, "pdr", percent=percent))
    for line, cells in split_rows(text, header.separator):
        # Traces that were joined repeat their first two lines.
        if line <= header.line or cells == header.titles or cells[0].startswith("{"):
            continue
        if is_comment(cells):
            continue
        try:
            if len(cells) < width or any(cells[width:]):
                cut = "; the row is cut off" if len(cells) < width else ""
                raise InputError(f"{len(cells)} cells where the header has {width}{cut}")
            yield K7Row(
                line,
                cells[time],
                parse_id(cells[src]),
                parse_id(cells[dst]),
                None if channel is None else parse_channel(cells[channel]),
                parse_pdr(cells[pdr]),
            )
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None


def _find_header(text: str) -> _Header | None:
    head = text[:_HEADER_WITHIN_CHARACTERS]
    for separator in SEPARATORS:
        for line, titles in islice(split_rows(head, separator), _HEADER_WITHIN_ROWS):
            columns = find_columns(titles, _COLUMNS) if len(titles) > 3 else {}
            if columns.keys() >= {"time", "src", "dst", "prr"}:
                return _Header(line, separator, titles, columns)
    return None


def _id(cell: str) -> str | None:
    # pandas writes 5 as 5.0 in a column that has gaps.
    return None if is_absent(cell) else node_id(re.sub(r"^(\d+)[.,]0+$", r"\1", cell))


def _channel(cell: str) -> int | None:
    plain = cell.strip("[] ")
    if is_absent(plain) or re.fullmatch(r"\d+(?:[-;, ]+[1-9]\d*)+", plain):
        return None
    value = number(plain, "channel")
    if not value.is_integer():
        raise InputError(f"channel {quoted(cell)} is not a whole number")
    return int(value)
