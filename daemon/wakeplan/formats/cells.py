"""Rows, headers and numbers of delimited text, as people and spreadsheets write them."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from math import isfinite

from wakeplan.errors import InputError, quoted

# A cell may hold a later one of these, a decimal comma for one, so the earlier ones are preferred.
SEPARATORS = ("\t", ";", "|", ",", " ")

Row = tuple[int, list[str]]

_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_NUMBER = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d+)?", re.IGNORECASE)
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|%|percent|pct")
_ABSENT = frozenset(("", "-", "na", "n/a", "#n/a", "null", "none"))


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """Each row that holds anything, with its line number and its trimmed cells."""
    # An accent typed on macOS and the same one typed elsewhere must name the same node.
    lines = (found[0] for found in _LINE.finditer(unicodedata.normalize("NFC", text)))
    if separator == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    # A quote in a comment must not open a cell that swallows the rows after it.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a table: {error}") from None


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//", "```"))


def column_key(title: str) -> str:
    """A column's title without case, spacing, punctuation or unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", title.casefold()))


def find_columns(titles: list[str], spellings: Mapping[str, Collection[str]]) -> dict[str, int]:
    """Where each known column is. Of several that fit, the earliest spelling wins."""
    keys = [column_key(title) for title in titles]
    columns = {}
    for name, choices in spellings.items():
        if choice := next((choice for choice in choices if choice in keys), None):
            columns[name] = keys.index(choice)
    return columns


def check_no_twin_columns(titles: list[str], columns: Mapping[str, int]) -> None:
    keys = [column_key(title) for title in titles]
    for index in columns.values():
        if keys.count(keys[index]) > 1:
            raise InputError(f"two columns are called {quoted(titles[index])}")


def is_percent(title: str) -> bool:
    return bool(re.search("%|percent|pct", title.casefold()))


def is_absent(cell: str) -> bool:
    return cell.lower() in _ABSENT


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, even as one that will be refused."""
    plain = _with_point(cell).rstrip("% ")
    return bool(_NUMBER.fullmatch(plain)) or plain.lower().lstrip("+-") in ("nan", "inf")


def number(cell: str, name: str) -> float:
    plain = _with_point(cell)
    if not (_NUMBER.fullmatch(plain) and isfinite(value := float(plain))):
        raise InputError(f"{name} {quoted(cell)} is not a finite number")
    return value


def ratio(cell: str, name: str, *, percent: bool = False) -> float:
    """A share from 0 to 1. It is a percentage only where the cell or its column says so."""
    percent = percent or cell.endswith("%")
    value = number(cell.rstrip("%").rstrip(), name)
    if percent:
        if not 0 <= value <= 100:
            raise InputError(f"{name} {quoted(cell)} is not from 0 to 100%")
        # The rounding makes 57.3% the same float as 0.573.
        return float(f"{value / 100:.15g}")
    if not 0 <= value <= 1:
        hint = "; for percentages, put % in the cells or the header" if 1 < value <= 100 else ""
        raise InputError(f"{name} {quoted(cell)} is not from 0 to 1{hint}")
    return value


def _with_point(cell: str) -> str:
    return cell.strip().replace(",", ".").replace("\u2212", "-")
