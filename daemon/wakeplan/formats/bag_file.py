"""Bags: the bus's topics and bodies in an MCAP file. docs/bus-tools.md has the layout."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Self

from mcap.exceptions import McapError
from mcap.records import Channel, Chunk, McapRecord, Message, MessageIndex, Metadata
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import Writer
from zstandard import ZstdError, frame_content_size

from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.formats.text import shown_path

BAG_VERSION = 1
# MCAP numbers its channels in 16 bits.
MAX_TOPICS = 2**16 - 1

_METADATA = "wakeplan"
_MAX_RECORD_BYTES = 1 << 28
# A chunk is 1 MiB and one message more. Only a plan makes it larger, and that packs far less well.
_USUAL_CHUNK_BYTES = 1 << 23
_MAX_PACKING_RATIO = 256
_NO_SCHEMA = 0
_UNREADABLE = (McapError, ZstdError, struct.error, ValueError, OverflowError, MemoryError)


class Entry(NamedTuple):
    time_ns: int
    topic: bytes
    body: bytes


class BagWriter:
    """Makes a new file. What was added before a `flush` outlasts a crash."""

    def __init__(self, path: Path) -> None:
        self._name = shown_path(path)
        try:
            self._file = path.open("xb")
        except FileExistsError:
            raise InputError(f"{self._name} exists already; name a new file") from None
        except OSError as error:
            raise InputError(f"{self._name}: {error.strerror}") from None
        self._channels: dict[bytes, int] = {}
        self._writer = Writer(self._file)
        try:
            with self._writing():
                self._writer.start()
                self._writer.add_metadata(_METADATA, {"version": str(BAG_VERSION)})
            self.flush()
        except WakeplanError:
            # It is no bag yet, and would only keep the next try from having its name.
            with suppress(OSError), self._file:
                path.unlink()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._writing(), self._file:
            self._writer.finish()  # type: ignore[no-untyped-call]

    def add(self, entry: Entry) -> None:
        with self._writing():
            channel = self._channels.get(entry.topic) or self._new_channel(entry.topic)
            self._writer.add_message(channel, entry.time_ns, entry.body, entry.time_ns)

    def flush(self) -> None:
        with self._writing():
            self._writer.flush()  # type: ignore[no-untyped-call]
            os.fsync(self._file.fileno())

    def _new_channel(self, topic: bytes) -> int:
        if len(self._channels) >= MAX_TOPICS:
            raise WakeplanError(
                f"{self._name} is full: a bag holds {MAX_TOPICS} topics. Record fewer with --topics"
            )
        name = topic.decode(errors="replace")
        self._channels[topic] = self._writer.register_channel(name, "msgpack", _NO_SCHEMA)
        return self._channels[topic]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise WakeplanError(f"{self._name}: {error.strerror}") from None


class BagReader:
    """Iterating reads the file from its start. It needs no index, which a cut bag lacks.

    `is_whole` says whether a pass has reached the file's proper end.
    """

    def __init__(self, path: Path) -> None:
        self._path, self.name = path, shown_path(path)
        self.is_whole = False
        if os.path.exists(path) and not path.is_file():
            raise InputError(f"{self.name} is a folder or a pipe, and a bag is one plain file")
        for record in self._records(unpack=False):
            if isinstance(record, Metadata) and record.name == _METADATA:
                version = record.metadata.get("version")
                if version != str(BAG_VERSION):
                    raise InputError(
                        f"{self.name}: the bag has version {quoted(version)}, "
                        f"and this wakeplan reads version {BAG_VERSION}"
                    )
                return
        raise InputError(
            f"{self.name} is not a bag from `wakeplan bag record`, or its start is damaged. "
            "If it is packed, unpack it"
        )

    def __iter__(self) -> Iterator[Entry]:
        topics: dict[int, bytes] = {}
        read = indexed = 0
        for record in self._records(unpack=True):
            if isinstance(record, Channel):
                topics[record.id] = record.topic.encode()
            elif isinstance(record, Message):
                if record.channel_id not in topics:
                    return
                read += 1
                yield Entry(record.log_time, topics[record.channel_id], record.data)
            elif isinstance(record, MessageIndex):
                # A chunk whose kind is damaged is passed over in silence, but its index tells.
                indexed += len(record.records)
                if indexed > read:
                    return

    def _records(self, *, unpack: bool) -> Iterator[McapRecord]:
        try:
            with self._path.open("rb") as file:
                for record in StreamReader(
                    file, emit_chunks=True, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES
                ).records:
                    if unpack and isinstance(record, Chunk):
                        yield from self._unpacked(record)
                    else:
                        yield record
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        except _UNREADABLE:
            return
        self.is_whole = True

    def _unpacked(self, chunk: Chunk) -> list[McapRecord]:
        """The library would unpack a chunk to any size that it claims."""
        if chunk.compression == "lz4":
            raise InputError(f"{self.name} was packed again with lz4, and a bag uses zstd")
        if chunk.compression == "zstd":
            size = max(chunk.uncompressed_size, frame_content_size(chunk.data))
            credible = max(_USUAL_CHUNK_BYTES, _MAX_PACKING_RATIO * len(chunk.data))
            if size > min(credible, _MAX_RECORD_BYTES):
                raise McapError("the chunk is larger than any that a recorder writes")
        return breakup_chunk(chunk, validate_crc=True)
