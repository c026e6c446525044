"""Results as CSV that is safe to open in a spreadsheet."""

import csv
from collections.abc import Mapping, Sequence
from io import StringIO
from pathlib import Path

from wakeplan.cli.output import printable


def write_csv(rows: Sequence[Mapping[str, object]], path: Path) -> None:
    """A column for each key. None, and a key that a row lacks, give an empty cell."""
    from wakeplan.formats.write import write_atomically

    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = StringIO()
    # Text is quoted, or a spreadsheet that splits at semicolons would find new cells in it.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_atomically(path, text.getvalue().encode())


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = printable(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
