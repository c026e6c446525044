"""A saved log as the bytes that the port gave, however it was packed."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from itertools import chain

from wakeplan.errors import InputError
from wakeplan.formats.text import shown_path

_CHUNK_BYTES = 4096
# With the method's byte, since a binary log may start with any two.
_GZIP_MARK = b"\x1f\x8b\x08"
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def log_name(path: str) -> str:
    return "standard input" if path == "-" else shown_path(path)


def log_chunks(path: str) -> Iterator[bytes]:
    """Small pieces, as they come. `-` is standard input."""
    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as file:
            is_packed = file.peek().startswith(_GZIP_MARK)
            yield from _unmarked(gzip.GzipFile(fileobj=file) if is_packed else file)
    except EOFError:
        raise InputError(f"{log_name(path)}: the gzip data is cut off") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{log_name(path)}: the gzip data is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"{log_name(path)}: cannot read: {error.strerror}") from None


def _unmarked(stream: io.BufferedIOBase) -> Iterator[bytes]:
    """Windows tools put a byte-order mark before a text log, and some save it as UTF-16."""
    head = stream.read1(_CHUNK_BYTES)
    chunks = chain(
        [head.removeprefix(codecs.BOM_UTF8)], iter(lambda: stream.read1(_CHUNK_BYTES), b"")
    )
    if head.startswith(_WIDE_MARKS):
        text = head.decode("utf-16", "replace")
        if sum(map(str.isascii, text)) > 0.9 * len(text):
            return (part.encode() for part in codecs.iterdecode(chunks, "utf-16", "replace"))
    return chunks
