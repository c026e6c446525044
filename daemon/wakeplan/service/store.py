"""What outlasts a restart: the controller's records, in one SQLite file."""

import os
import sqlite3
from collections.abc import Mapping
from pathlib import Path

from wakeplan.errors import InputError, WakeplanError

SCHEMA_VERSION = 1
FILE_NAME = "state.sqlite3"

_SCHEMA = f"""
BEGIN;
CREATE TABLE records (key TEXT PRIMARY KEY, value BLOB NOT NULL);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""


def default_state_dir() -> Path:
    """systemd's `StateDirectory=`, else the user's folder for state."""
    if listed := os.environ.get("STATE_DIRECTORY"):
        return Path(listed.split(":")[0])
    base = Path(os.environ.get("XDG_STATE_HOME", ""))
    return (base if base.is_absolute() else Path.home() / ".local" / "state") / "wakeplan"


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self.path)
        except (OSError, sqlite3.Error) as error:
            raise self._unusable(getattr(error, "strerror", error)) from None
        try:
            self._prepare()
        except sqlite3.Error as error:
            self.close()
            raise self._unusable(error) from None

    def close(self) -> None:
        self._database.close()

    def load(self) -> dict[str, bytes]:
        try:
            return dict(self._database.execute("SELECT key, value FROM records"))
        except sqlite3.Error as error:
            raise self._unusable(error) from None

    def save(self, records: Mapping[str, bytes | None]) -> None:
        """All or none, and on the disk when this returns. None deletes a record."""
        kept = [(key, value) for key, value in records.items() if value is not None]
        gone = [(key,) for key, value in records.items() if value is None]
        try:
            with self._database:
                self._database.executemany("REPLACE INTO records VALUES (?, ?)", kept)
                self._database.executemany("DELETE FROM records WHERE key = ?", gone)
        except sqlite3.Error as error:
            raise WakeplanError(f"{self.path}: cannot save the state: {error}") from None

    def _prepare(self) -> None:
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version not in (0, SCHEMA_VERSION):
            raise sqlite3.DatabaseError(
                f"its schema is version {version}, and this wakeplan reads {SCHEMA_VERSION}"
            )
        # One sync for each commit: a version that was published must survive a power cut.
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = FULL")
        if version == 0:
            self._database.executescript(_SCHEMA)

    def _unusable(self, cause: object) -> InputError:
        return InputError(f"{self.path}: cannot keep the state here (see --state): {cause}")
