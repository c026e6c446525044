"""Link tables and tables of positions."""

import re
from collections.abc import Iterator
from itertools import islice

from wakeplan.errors import InputError, quoted
from wakeplan.formats.cells import Row, is_absent, is_number, number, ratio
from wakeplan.formats.limits import check_size
from wakeplan.formats.survey import Request, Survey, note_skipped
from wakeplan.formats.table_layout import SAMPLE_ROWS, Layout, find_layout
from wakeplan.model.network import Network

_POSITIONS_HINT = "if these are positions, give --range"
_TOTALS = ("total", "totals", "sum", "average")


def holds_positions(text: str, request: Request) -> bool:
    layout = find_layout(text)
    if layout.has_header:
        return "x" in layout.columns
    rows = [cells for _, cells in islice(layout.rows(text), SAMPLE_ROWS)]
    if request.radio_range is not None:
        return "prr" in layout.columns
    # A second column of fractions that never appear in the first is not one of ids.
    firsts = {cells[0] for cells in rows}
    seconds = {cells[1] for cells in rows if len(cells) > 1}
    fractions = {cell for cell in seconds if "." in cell or "," in cell}
    return (
        "prr" in layout.columns
        and len(firsts) == len(rows)
        and all(map(is_number, seconds))
        and bool(fractions)
        and firsts.isdisjoint(fractions)
    )


def read_positions(text: str, request: Request) -> Network:
    if request.radio_range is None:
        raise InputError("this is a table of positions; give --range to say which nodes link")
    layout, survey = find_layout(text), Survey(request)
    columns = dict(layout.columns) if layout.has_header else {"id": 0, "x": 1, "y": 2}
    id_column = columns.pop("id")
    numeric = [index for key, index in columns.items() if key not in ("covers", "pinned_parent")]
    grouped = _grouped_thousands(text, layout, numeric)
    for line, cells in _whole_rows(text, layout, request):
        try:
            if cells[id_column].casefold() in _TOTALS:
                raise InputError(f"{quoted(cells[id_column])} is a row of totals; remove it")
            if cell := next((cells[i] for i in numeric if grouped.fullmatch(cells[i])), None):
                raise InputError(f"{quoted(cell)} may be thousands or a fraction; write it plainly")
            for axis in "xy":
                number(cells[columns[axis]], axis)
            if cells[id_column] in survey.nodes and not layout.has_header:
                hint = "if these are links, leave out --range"
                raise InputError(f"node {quoted(cells[id_column])} is listed twice; {hint}")
            survey.add_node(cells[id_column], {key: cells[i] for key, i in columns.items()})
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    return survey.network()


def _grouped_thousands(text: str, layout: Layout, numeric: list[int]) -> re.Pattern[str]:
    """Matches 1,200 in a table that has no sure decimal comma, and 1.200 in one that has."""
    rows = (cells for _, cells in islice(layout.rows(text), SAMPLE_ROWS))
    numbers = [cells[index] for cells in rows for index in numeric if index < len(cells)]
    comma, point = (re.compile(rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ",.")
    if any("," in cell and not comma.fullmatch(cell) for cell in numbers):
        return point
    # Spreadsheets separate cells by semicolons where the comma is the decimal mark.
    if layout.separator == ";" and any("," in cell for cell in numbers):
        return point
    return comma


def read_links(text: str, request: Request) -> Network:
    # Counting lines refuses a huge table in a fraction of the time that reading it would take.
    check_size(links=text.count("\n") - SAMPLE_ROWS)
    layout, survey = find_layout(text), Survey(request)
    columns = layout.columns
    without_value = []
    for line, cells in _whole_rows(text, layout, request):
        src, dst = cells[columns["src"]], cells[columns["dst"]]
        value = cells[columns["prr"]] if "prr" in columns else "1"
        try:
            survey.mention(src)
            survey.mention(dst)
            if is_absent(value):
                without_value.append(line)
            else:
                survey.add_link(src, dst, ratio(value, "prr", percent=layout.percent))
        except InputError as error:
            could_be_place = not layout.has_header and is_number(dst) and "from 0" in str(error)
            hint = f"; {_POSITIONS_HINT}" if could_be_place else ""
            raise InputError(f"line {line}: {error}{hint}") from None
    if without_value and not survey.listed:
        raise InputError(f"line {without_value[0]}: no row has a delivery ratio")
    note_skipped(request, without_value, "with no delivery ratio")
    survey.sort()
    return survey.network()


def _whole_rows(text: str, layout: Layout, request: Request) -> Iterator[Row]:
    """The rows, each as wide as the table."""
    note_skipped(request, layout.skipped_lines, "taken for a title or header")
    open_line = text.count("\n") + 1
    needed = max(layout.columns.values()) + 1
    for line, cells in layout.rows(text):
        if any(cells[layout.width :]):
            fix = "quote cells that hold the separator"
            if not layout.has_header:
                fix += ", or name the columns in a header"
            raise InputError(f"line {line}: {len(cells)} cells, not {layout.width}; {fix}")
        if line == open_line and (len(cells) < needed or cells[-1] in ("0.", "0,")):
            raise InputError(f"line {line}: the file is cut off in this row")
        if sum(map(bool, cells)) < 2:
            alone = quoted(max(cells))
            raise InputError(f"line {line}: {alone} stands alone; start a comment with #")
        yield line, cells + [""] * (layout.width - len(cells))
