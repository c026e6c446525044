"""Finds a table's separator, its header or lack of one, and where its rows start."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from wakeplan.errors import InputError, quoted
from wakeplan.formats.cells import (
    SEPARATORS,
    Row,
    check_no_twin_columns,
    find_columns,
    is_absent,
    is_comment,
    is_number,
    is_percent,
    split_rows,
)
from wakeplan.formats.columns import LINK_COLUMNS, NODE_COLUMNS
from wakeplan.formats.schema import at

SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2**16
_UNIT_ENDINGS = ("_j", "_w", "_s", "_hz")
_KINDS = ((LINK_COLUMNS, {"src", "dst"}), (NODE_COLUMNS, {"id", "x", "y"}))


@dataclass(frozen=True)
class Layout:
    separator: str
    first_line: int
    width: int
    columns: Mapping[str, int]
    header: list[str] = field(default_factory=list)
    skipped_lines: list[int] = field(default_factory=list)

    @property
    def has_header(self) -> bool:
        return bool(self.header)

    @property
    def percent(self) -> bool:
        """Whether the header says that the delivery ratios are percentages."""
        titled = self.has_header and "prr" in self.columns
        return titled and is_percent(self.header[self.columns["prr"]])

    def rows(self, text: str) -> Iterator[Row]:
        for line, cells in split_rows(text, self.separator):
            # Files that were joined repeat their header.
            if line >= self.first_line and cells != self.header and not self._is_remark(cells):
                yield line, cells

    def _is_remark(self, cells: list[str]) -> bool:
        """People number nodes #1, #2 and so on, so a full row that starts like that is data."""
        return is_comment(cells) and not _is_numbered(cells, self.width)


def find_layout(text: str) -> Layout:
    samples = {
        separator: list(islice(split_rows(text[:_SAMPLE_CHARACTERS], separator), SAMPLE_ROWS))
        for separator in SEPARATORS
    }
    headed = [found for item in samples.items() if (found := _headed(*item))]
    if headed:
        # A title may read like a header, but the rows after it then do not fit.
        layout = max(headed, key=lambda each: _fit(each, samples[each.separator]))
        with at(f"line {layout.first_line - 1}"):
            _check_header(layout)
        return layout
    bare = [found for item in samples.items() if (found := _bare(*item, width=3))]
    bare = bare or [found for item in samples.items() if (found := _bare(*item, width=2))]
    if not bare:
        line, first = next(iter(samples["\t"]), (1, [""]))
        raise InputError(
            f"line {line}: {quoted(' '.join(first), 40)} starts no known format: a network file, "
            "a table of src,dst,prr or of id,x,y, K7, Cooja or GraphML"
        )
    layout = max(bare, key=lambda each: _fit(each, samples[each.separator]))
    _refuse_partial_header(layout, samples[layout.separator])
    return layout


def _headed(separator: str, sample: list[Row]) -> Layout | None:
    found = []
    for line, cells in sample:
        if len(cells) > 2 and is_number(cells[2]) and not is_comment(cells):
            break
        titles = _titles(cells, separator)
        for spellings, needed in _KINDS:
            columns = find_columns(titles, spellings)
            if needed <= columns.keys():
                found.append(Layout(separator, line + 1, len(titles), columns, titles))
                break
    fitting = [
        (fit, each) for each in found if (fit := _fit(each, sample)) or not _has_rows(each, sample)
    ]
    if fitting:
        return max(fitting, key=lambda pair: (pair[0], len(pair[1].columns)))[1]
    # With nothing that fits, only a plain header is trusted, and its rows get the complaint.
    return next((each for each in found if len(each.columns) >= each.width), None)


def _titles(cells: list[str], separator: str) -> list[str]:
    if separator != " ":
        return cells
    titles: list[str] = []
    for cell in cells:
        if titles and cell.startswith(("(", "[", "%")):
            titles[-1] += cell
        elif cell not in ("#", "//"):
            titles.append(cell)
    return titles


def _has_rows(layout: Layout, sample: list[Row]) -> bool:
    return sample[-1][0] >= layout.first_line


def _fit(layout: Layout, sample: list[Row]) -> int:
    """How many of the sample's rows have this layout's shape."""
    numeric = [layout.columns[key] for key in ("prr", "x", "y") if key in layout.columns]
    return sum(
        line >= layout.first_line
        and len(cells) >= layout.width - layout.header.count("")
        and not any(cells[layout.width :])
        and all(index < len(cells) and is_number(cells[index]) for index in numeric)
        for line, cells in sample
    )


def _check_header(layout: Layout) -> None:
    check_no_twin_columns(layout.header, layout.columns)
    for key, index in layout.columns.items():
        # A column of mAh or mJ must not pass for joules.
        unit = re.search(r"[(\[](.+)[)\]]", layout.header[index])
        if unit and key.endswith(_UNIT_ENDINGS) and not key.endswith("_" + unit[1].lower()):
            raise InputError(f"{quoted(layout.header[index])} is not in the unit of {key}")
    others = [t for i, t in enumerate(layout.header) if t and i not in layout.columns.values()]
    if "src" in layout.columns and "prr" not in layout.columns and others:
        raise InputError(
            f"no column holds the delivery ratio; if {quoted(others[0])} does, call it prr, "
            "and if all links are perfect, keep only src and dst"
        )


def _refuse_partial_header(layout: Layout, sample: list[Row]) -> None:
    for line, cells in sample:
        if line > layout.first_line or is_comment(cells):
            continue
        for spellings, needed in _KINDS:
            columns = find_columns(cells, spellings)
            # Two titles are not enough where they are as short as x and y: those may be ids.
            missing = " or ".join(sorted(needed - columns.keys()))
            if missing and len(columns) > (1 if "prr" in columns else 2):
                raise InputError(f"line {line}: the header has no column {missing}")


def _is_numbered(cells: list[str], width: int) -> bool:
    return len(cells) == width and cells[0][1:].isdigit()


def _bare(separator: str, sample: list[Row], width: int) -> Layout | None:
    """A table with no header that we know: src, dst and perhaps prr, or id, x and y."""
    rows = [row for row in sample if not is_comment(row[1]) or _is_numbered(row[1], width)]

    def fits(cells: list[str]) -> bool:
        if width == 2:
            return len(cells) > 1 and all(cells[:2]) and not any(cells[2:])
        return len(cells) > 2 and is_number(cells[2]) and (separator != " " or len(cells) < 5)

    fitting = [row for row in rows if fits(row[1])]
    if 2 * len(fitting) < len(rows) - 2 or not fitting:
        return None
    ids = {cell for _, cells in fitting for cell in cells[:2]}

    def is_data(cells: list[str]) -> bool:
        """A leading row with a bad value is data to complain of, not a title to skip."""
        names_nodes = len(cells) > 1 and not ids.isdisjoint(cells[:2])
        lacks_value = len(cells) == 3 and all(cells[:2]) and is_absent(cells[2])
        return fits(cells) or lacks_value or (names_nodes and len(cells) <= width)

    first_line = next(line for line, cells in rows if is_data(cells))
    columns = dict(zip(("src", "dst", "prr"), range(width), strict=False))
    skipped = [line for line, cells in rows if line < first_line and sum(map(bool, cells)) > 1]
    return Layout(separator, first_line, width, columns, skipped_lines=skipped)
