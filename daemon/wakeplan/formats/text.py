"""The one place where a file becomes text: gzip, byte-order marks, encodings and line ends."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Callable

from wakeplan.errors import InputError, quoted
from wakeplan.formats import limits

_CHUNK_BYTES = 2**20
_GZIP_MARK = b"\x1f\x8b"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
    b"BZh91AY": "packed with bzip2; unpack it, or use gzip",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def shown_path(path: str | os.PathLike[str]) -> str:
    name = os.fspath(path)
    return name if name and name.isprintable() else repr(name)


def read_text(path: str | os.PathLike[str], note: Callable[[str], None]) -> str:
    """The file's text, with every line end as a newline. Pipes are read too."""
    try:
        with open(path, "rb") as stream:
            _check_length(os.fstat(stream.fileno()).st_size)
            data = _read_all(stream, _check_length)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}") from None
    # A download may pack a packed file again.
    packed_bytes = len(data)
    for _ in range(2):
        if data.startswith(_GZIP_MARK):
            data = _unpacked(data, packed_bytes)
    text = _decoded(data, note)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: holds a NUL byte, so this is not text, or it is damaged")
    # Joined files carry a mark in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _check_length(length_bytes: int) -> None:
    if length_bytes > limits.MAX_BYTES:
        raise InputError(f"the content is larger than the limit of {limits.MAX_BYTES:,} bytes")


def _read_all(stream: io.BufferedIOBase, check_length: Callable[[int], None]) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        data.write(chunk)
        check_length(data.tell())
    return data.getvalue()


def _unpacked(data: bytes, file_bytes: int) -> bytes:
    packed = io.BytesIO(data)

    def check_length(length_bytes: int) -> None:
        _check_length(length_bytes)
        # Judged by the part read so far, so that a bomb is refused before it fills the memory.
        plausible_bytes = limits.MAX_PACKING_RATIO * min(packed.tell(), file_bytes)
        if length_bytes > max(limits.PACKING_RATIO_FROM_BYTES, plausible_bytes):
            raise InputError(
                f"unpacks to more than {limits.MAX_PACKING_RATIO} times its size, which is the "
                "limit for gzip; if it is a real network, unpack it first"
            )

    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            return _read_all(stream, check_length)
    except EOFError:
        raise InputError(f"the gzip data is cut off after {len(data):,} bytes") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def _decoded(data: bytes, note: Callable[[str], None]) -> str:
    for mark, kind in _OTHER_FILES.items():
        if data.startswith(mark):
            raise InputError(f"this is {kind}")
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"line 1: unknown encoding {quoted(encoding)}") from None
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding or "utf-8", "replace")
        place = f"line {before.count(chr(10)) + 1}"
        if error.end == len(data) and re.search("end of data|truncated", error.reason):
            raise InputError(f"{place}: the file is cut off inside a character") from None
        # Where some of it is UTF-8, a code page would garble that part.
        if encoding or not data.decode("utf-8", "ignore").isascii():
            cause = f"not valid {(encoding or 'utf-8').upper()} text; save the file as UTF-8"
            raise InputError(f"{place}: {cause}") from None
    except UnicodeError:
        raise InputError(f"line 1: the file is not in the encoding {quoted(encoding)}") from None
    if b"\0" not in data:
        note(f"{place}: not UTF-8, so read as Windows-1252; save it as UTF-8 if ids look wrong")
    # Windows-1252 leaves five bytes undefined. Escaping keeps ids that hold them distinct.
    return data.decode("cp1252", "backslashreplace")


def _marked_encoding(data: bytes) -> str | None:
    for encoding in _UNICODE:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    # With no mark, wide text shows by the zero bytes around its line ends and brackets.
    head = data[:4096]
    if b"\0" in head:
        for encoding in _UNICODE[:-1]:
            text = codecs.getincrementaldecoder(encoding)("replace").decode(head)
            if "\0" not in text and sum(map(str.isascii, text)) > len(text) / 2:
                return encoding
    declared = _XML_ENCODING.match(head)
    # A declaration that can be read bytewise is wrong if it claims a wide encoding.
    if declared and not declared[1].lower().startswith((b"utf-16", b"utf-32")):
        return declared[1].decode()
    return None
