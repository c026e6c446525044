import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from wakeplan.errors import InputError, WakeplanError
from wakeplan.service.store import FILE_NAME, Store, default_state_dir


def write_database(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(script)


def test_a_save_is_committed_whole_or_not_at_all(tmp_path):
    folder = tmp_path / "new" / "state"
    with closing(Store(folder)) as store, closing(Store(folder)) as reader:
        store.save({"a": b"1", "b": b"2"})
        store.save({"a": None, "b": b"3", "c": b""})
        with pytest.raises(WakeplanError, match="cannot save"):
            store.save({"b": b"4", "d": object()})
        assert reader.load() == store.load() == {"b": b"3", "c": b""}


def test_schema_1_opens(tmp_path):
    write_database(tmp_path, Path(__file__).with_name("state-1.sql").read_text("utf-8"))
    with closing(Store(tmp_path)) as store:
        assert store.load() == {"shed/é": b"\x00\xff\x01"}


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: write_database(folder, "PRAGMA user_version = 2"), "version 2"),
        (lambda folder: (folder / FILE_NAME).write_text("notes " * 100), "not a database"),
    ],
)
def test_a_store_that_cannot_be_read_is_named_and_left_alone(tmp_path, spoil, cause):
    spoil(tmp_path)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match=f"{FILE_NAME}.*{cause}"):
        Store(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_the_default_folder(monkeypatch):
    monkeypatch.setenv("HOME", "/home/op")
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/one:/var/lib/two")
    monkeypatch.setenv("XDG_STATE_HOME", "/xdg")
    assert default_state_dir() == Path("/var/lib/one")
    monkeypatch.delenv("STATE_DIRECTORY")
    assert default_state_dir() == Path("/xdg/wakeplan")
    monkeypatch.setenv("XDG_STATE_HOME", "")
    assert default_state_dir() == Path("/home/op/.local/state/wakeplan")
