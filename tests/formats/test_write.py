import errno
import os
import stat

import pytest

from tests.support import ROOT
from wakeplan.errors import InputError, WakeplanError
from wakeplan.formats.read import read_network, read_plan
from wakeplan.formats.write import write_atomically, write_network, write_plan


@pytest.mark.parametrize("name", ["out.json", "out.json.gz"])
def test_what_is_written_reads_back(tmp_path, name):
    network = read_network(ROOT / "tests/fixtures/network-1.json")
    write_network(network, tmp_path / name)
    assert read_network(tmp_path / name) == network
    plan = read_plan(ROOT / "tests/fixtures/plan-1.json")
    write_plan(plan, tmp_path / name)
    assert read_plan(tmp_path / name) == plan
    assert (tmp_path / name).read_bytes().startswith(b"{") == name.endswith(".json")


def test_a_link_and_its_targets_mode_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_bytes(b"old")
    target.chmod(0o640)
    link.symlink_to("target")
    with target.open("rb") as earlier_reader:
        write_atomically(link, b"new")
        assert earlier_reader.read() == b"old"
    assert link.is_symlink() and target.read_bytes() == b"new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


def test_a_new_file_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write_atomically(tmp_path / "new", b"")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_full_disk_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "plan").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(WakeplanError, match="plan: cannot write: No space"):
        write_atomically(tmp_path / "plan", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(tmp_path / "pipe", b"data")
        assert reader.read() == b"data"


def test_a_missing_folder_and_a_folder_as_the_file(tmp_path):
    with pytest.raises(InputError, match=r"the folder .*absent does not exist"):
        write_atomically(tmp_path / "absent" / "plan", b"")
    with pytest.raises(InputError, match="Is a directory"):
        write_atomically(tmp_path, b"")
