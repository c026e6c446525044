import errno
import os
import tracemalloc
from random import Random

import pytest
import zstandard
from mcap.data_stream import RecordBuilder
from mcap.reader import make_reader
from mcap.records import Chunk
from mcap.writer import CompressionType, Writer

from tests.support import ROOT
from wakeplan.errors import InputError, WakeplanError
from wakeplan.formats import bag_file
from wakeplan.formats.bag_file import BagReader, BagWriter, Entry

FIXTURE = ROOT / "tests" / "fixtures" / "bag-1.mcap"


def test_the_fixture_reads_as_the_mcap_library_reads_it():
    with FIXTURE.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        theirs = [(m.log_time, c.topic.encode(), m.data) for _, c, m in reader.iter_messages()]
        assert {c.message_encoding for c in reader.get_summary().channels.values()} == {"msgpack"}
        assert [(m.name, m.metadata) for m in reader.iter_metadata()] == [
            ("wakeplan", {"version": "1"})
        ]
    assert list(BagReader(FIXTURE)) == theirs != []


def test_a_damaged_recording_gives_its_start_or_is_refused(tmp_path):
    data, entries, random = FIXTURE.read_bytes(), list(BagReader(FIXTURE)), Random(0)
    path, lengths = tmp_path / "damaged.mcap", set()
    for at in random.sample(range(len(data)), 40):
        # A power cut can leave zeros where the last blocks were to go.
        for damaged in (data[:at], data[:at] + bytes(4096), data[:at] + b"\xff" + data[at + 1 :]):
            path.write_bytes(damaged)
            try:
                read = list(BagReader(path))
            except InputError:
                assert at < 200
            else:
                assert read == entries[: len(read)]
                lengths.add(len(read))
    assert len(lengths) > 5


def test_a_chunk_that_is_lost_leaves_no_silent_gap(tmp_path):
    with FIXTURE.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    data, entries, path = FIXTURE.read_bytes(), list(BagReader(FIXTURE)), tmp_path / "a.mcap"
    for chunk in chunks:
        at = chunk.chunk_start_offset
        path.write_bytes(data[:at] + b"\x80" + data[at + 1 :])
        reader = BagReader(path)
        assert list(reader) == [e for e in entries if e.time_ns < chunk.message_start_time]
        assert not reader.is_whole


def test_a_cut_at_any_byte_keeps_all_that_was_flushed(tmp_path):
    path, cut = tmp_path / "a.mcap", tmp_path / "cut.mcap"
    entries, sizes = [Entry(i, b"t/%d/" % (i % 2), b"body %d" % i) for i in range(3)], []
    with BagWriter(path) as writer:
        empty = path.stat().st_size
        for entry in entries:
            writer.add(entry)
            writer.flush()
            sizes.append(path.stat().st_size)
    data = path.read_bytes()
    for size in range(empty, len(data) + 1):
        cut.write_bytes(data[:size])
        reader = BagReader(cut)
        read = list(reader)
        assert read == entries[: len(read)]
        assert len(read) >= sum(flushed <= size for flushed in sizes)
        assert reader.is_whole == (size == len(data))


@pytest.mark.parametrize("tells_size", [True, False])
def test_a_chunk_that_would_unpack_to_something_huge_is_damage(tmp_path, tells_size):
    path, entry, size = tmp_path / "a.mcap", Entry(1, b"t/", b"kept"), 1 << 25
    with BagWriter(path) as writer:
        writer.add(entry)
        writer.flush()
        start = path.read_bytes()
    packed = zstandard.ZstdCompressor(write_content_size=tells_size).compress(bytes(size))
    Chunk("zstd", packed, 0, 0, 0, 100 if tells_size else size).write(record := RecordBuilder())
    path.write_bytes(start + record.end())
    tracemalloc.start()
    try:
        assert list(BagReader(path)) == [entry]
        assert tracemalloc.get_traced_memory()[1] < size / 4
    finally:
        tracemalloc.stop()


def test_large_messages_are_not_taken_for_damage(tmp_path):
    path, noise = tmp_path / "a.mcap", Random(0).randbytes(1 << 17)
    entries = [Entry(1, b"report/", bytes(1 << 20)), Entry(2, b"plan/", noise * 80)]
    with BagWriter(path) as writer:
        for entry in entries:
            writer.add(entry)
    assert list(BagReader(path)) == entries


@pytest.mark.parametrize(("name", "cause"), [("wakeplan", "with lz4"), ("other", "not a bag")])
def test_a_file_from_another_writer(tmp_path, name, cause):
    writer = Writer(str(path := tmp_path / "a.mcap"), compression=CompressionType.LZ4)
    writer.start()
    writer.add_message(writer.register_channel("t/", "msgpack", 0), 1, b"", 1)
    writer.flush()
    writer.add_metadata(name, {"version": "1"})
    writer.finish()
    with pytest.raises(InputError, match=cause):
        list(BagReader(path))


def test_a_disk_that_is_full_from_the_start_is_left_with_no_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(WakeplanError, match="No space"):
        BagWriter(tmp_path / "a.mcap")
    assert list(tmp_path.iterdir()) == []


def test_other_files_are_refused_and_left_alone(tmp_path, monkeypatch):
    notes, newer = tmp_path / "notes", tmp_path / "newer.mcap"
    notes.write_text("keep all of this")
    with pytest.raises(InputError, match="exists already"):
        BagWriter(notes)
    assert notes.read_text() == "keep all of this"
    with monkeypatch.context() as patch:
        patch.setattr(bag_file, "BAG_VERSION", 2)
        with BagWriter(newer):
            pass
    os.mkfifo(pipe := tmp_path / "pipe")
    causes = {notes: "not a bag", newer: "version '2'", tmp_path / "x": "No such", pipe: "a pipe"}
    for path, why in causes.items():
        with pytest.raises(InputError, match=why):
            BagReader(path)
