"""Tells a sound store from a damaged one and from a newer one, without writing to it."""

import re
import sqlite3
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from wakeplan.control.records import FORMAT, read_records
from wakeplan.errors import InputError, quoted

_SMALLEST_PAGE_BYTES = 512
# Any other code, such as for a lack of permission or of room, says nothing of the file's content.
_DAMAGE_CODES = (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Damaged(Exception):
    """No release could read this store."""


def examine(path: Path, schema_version: int) -> bool:
    """Whether there is a store at `path`. Raises `Damaged`, or `InputError` if it is newer."""
    size, log_size = _size_bytes(path), _size_bytes(_log_of(path))
    if size == log_size == 0:
        return False
    if size < _SMALLEST_PAGE_BYTES:
        raise Damaged("it is cut short")
    # Closing a connection that may write would fold the log into the file. The caller has the lock.
    address = f"{path.absolute().as_uri()}?mode=ro&vfs=unix-none"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > schema_version:
                raise _newer(path, f"schema version {version}", str(schema_version))
            if version == 0 and not database.execute("SELECT 1 FROM sqlite_master").fetchall():
                return False
            if version != schema_version:
                raise Damaged(f"its schema version is {version}")
            # SQLite pads a torn last page. A log can make up for one, as after a full disk.
            if not log_size and size % database.execute("PRAGMA page_size").fetchone()[0]:
                raise Damaged("it is cut short")
            (finding,) = database.execute("PRAGMA integrity_check(1)").fetchone()
            if finding != "ok":
                raise Damaged(f"it fails the integrity check: {quoted(finding, 200)}")
            _check_records(path, dict(database.execute("SELECT key, value FROM records")))
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF not in _DAMAGE_CODES:
            raise
        raise Damaged(quoted(error, 200)) from None
    return True


def keep_aside(path: Path) -> Path:
    """Renames a store and its log so that they still open together, and gives the new name."""
    names = (path.with_name(f"{path.stem}.damaged-{n}{path.suffix}") for n in count(1))
    aside = next(name for name in names if not name.exists() and not _log_of(name).exists())
    # The file goes first: after a crash in between, it could pass for sound without its log.
    for old, new in ((path, aside), (_log_of(path), _log_of(aside))):
        with suppress(FileNotFoundError):
            old.rename(new)
    return aside


def _check_records(path: Path, records: dict[str, bytes]) -> None:
    if not all(type(key) is str and type(value) is bytes for key, value in records.items()):
        raise Damaged("a record has the wrong type")
    family, _, ours = FORMAT.partition(b"/")
    found = re.fullmatch(re.escape(family) + rb"/(\d{1,9})", records.get("format", b""))
    if found and int(found[1]) > int(ours):
        raise _newer(path, f"format {found[0].decode()}", FORMAT.decode())
    try:
        read_records(records)
    except InputError as error:
        raise Damaged(str(error)) from None


def _newer(path: Path, found: str, known: str) -> InputError:
    return InputError(
        f"{path}: a newer wakeplan wrote this state, in {found}, and this one reads {known};"
        " upgrade, or give another --state"
    )


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def _size_bytes(path: Path) -> int:
    """Opens the file as for writing: SQLite would fall back to reading, and fail only later."""
    try:
        with path.open("r+b") as file:
            return file.seek(0, 2)
    except FileNotFoundError:
        return 0
