"""What outlasts a restart: the controller's records, in one SQLite file."""

import fcntl
import os
import sqlite3
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from wakeplan.errors import InputError, WakeplanError
from wakeplan.service.damage import Damaged, examine, keep_aside
from wakeplan.service.log import log

SCHEMA_VERSION = 1
FILE_NAME = "state.sqlite3"

# One sync for each commit: a published version must survive a power cut.
_SETUP = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA wal_autocheckpoint = 256;
PRAGMA journal_size_limit = 1048576;
"""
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
    """Holds its folder against other daemons until it is closed or its process ends."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        try:
            with ExitStack() as opened:
                folder.mkdir(parents=True, exist_ok=True)
                # A lock on the folder needs no room on the disk, and leaves no stale file behind.
                lock = os.open(folder, os.O_RDONLY | os.O_CLOEXEC)
                opened.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                is_new = not self._has_sound_state()
                self._database = opened.enter_context(closing(sqlite3.connect(self.path)))
                self._prepare(is_new)
                self._opened = opened.pop_all()
        except BlockingIOError:
            raise WakeplanError(
                f"{folder}: another daemon keeps its state here; stop it, or give another --state"
            ) from None
        except (OSError, sqlite3.Error) as error:
            raise self._unusable(getattr(error, "strerror", error)) from None

    def close(self) -> None:
        self._opened.close()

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

    def _has_sound_state(self) -> bool:
        try:
            return examine(self.path, SCHEMA_VERSION)
        except Damaged as damage:
            log.error(
                "state_damaged",
                file=str(self.path),
                cause=str(damage),
                kept_as=str(keep_aside(self.path)),
                hint="starting afresh; the motes' reports will tell their versions",
            )
            return False

    def _prepare(self, is_new: bool) -> None:
        # With no shared-memory file the store opens on a full disk, and no reader can pin its log.
        self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
        if is_new:
            # A crash here must leave no rollback journal, which `examine` could not play back.
            self._database.execute("PRAGMA journal_mode = OFF").fetchall()
        self._database.executescript(_SETUP + (_SCHEMA if is_new else ""))

    def _unusable(self, cause: object) -> InputError:
        return InputError(f"{self.path}: cannot keep the state here (see --state): {cause}")
