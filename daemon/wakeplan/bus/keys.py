"""CURVE keys in ZeroMQ's certificate files. No message quotes a file, for it may be a secret."""

import os
import re
import stat
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from wakeplan.errors import InputError, quoted

PUBLIC_SUFFIX, SECRET_SUFFIX = ".key", ".key_secret"

_MAX_FILE_BYTES = 1 << 16
_KEY_CHARACTERS = 40
_ENTRY = re.compile(r"""[ \t]*(public|secret)-key[ \t]*=[ \t]*["']?([^\s"']*)""")


@dataclass(frozen=True, slots=True)
class Certificate:
    """Both keys are in Z85."""

    public: str
    secret: str | None = field(default=None, repr=False)

    def text(self) -> str:
        lines = ["metadata", "curve", f'    public-key = "{self.public}"']
        if self.secret is None:
            return "\n".join(["#   A public ZeroMQ CURVE key. It may be shared.", *lines, ""])
        lines.append(f'    secret-key = "{self.secret}"')
        return "\n".join(["#   A secret ZeroMQ CURVE key. Never share this file.", *lines, ""])


def parse_certificate(data: bytes) -> Certificate:
    if len(data) > _MAX_FILE_BYTES:
        raise InputError(f"not a key file: it is over {_MAX_FILE_BYTES} bytes")
    encoding = "utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
    keys: dict[str, str] = {}
    for number, line in enumerate(data.decode(encoding, errors="replace").splitlines(), 1):
        if entry := _ENTRY.match(line):
            kind, key = entry.groups()
            if kind in keys:
                raise InputError(f"line {number}: a second {kind}-key; a file holds one key")
            if not _is_key(key):
                raise InputError(f"line {number}: {kind}-key is not 40 characters of Z85")
            keys[kind] = key
    if "public" not in keys:
        raise InputError("not a key file: it has no public-key. Make one with `wakeplan keys make`")
    if "secret" in keys and zmq.curve_public(keys["secret"].encode()).decode() != keys["public"]:
        raise InputError("public-key and secret-key are not a pair")
    return Certificate(keys["public"], keys.get("secret"))


def read_certificate(path: Path) -> Certificate:
    try:
        # Opening a pipe would hold up the daemon's loop for ever.
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("not a key file: it is a folder or a device")
        with path.open("rb") as file:
            return parse_certificate(file.read(_MAX_FILE_BYTES + 1))
    except OSError as error:
        raise file_error(path, error.strerror) from None
    except InputError as error:
        raise file_error(path, error) from None


def read_pair(path: Path) -> tuple[str, str]:
    """The public and the secret key in a file that is fit to hold a secret."""
    certificate = read_certificate(path)
    if certificate.secret is None:
        raise file_error(path, f"has no secret key; --key takes the {SECRET_SUFFIX} file")
    if path.stat().st_mode & stat.S_IRWXO:
        raise file_error(path, "this secret is open to every user; run `chmod 600` on it")
    return certificate.public, certificate.secret


def make_pair(stem: Path) -> tuple[Path, Path]:
    """Writes a new key, and gives its public file and its secret one."""
    public_path, secret_path = Path(f"{stem}{PUBLIC_SUFFIX}"), Path(f"{stem}{SECRET_SUFFIX}")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    write_certificate(secret_path, Certificate(public, secret))
    try:
        write_certificate(public_path, Certificate(public))
    except InputError:
        secret_path.unlink()
        raise
    return public_path, secret_path


def write_certificate(path: Path, certificate: Certificate) -> None:
    """Never replaces a file or follows a link to one. A secret is private from its creation."""
    mode = 0o644 if certificate.secret is None else 0o600
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(path.parent, f"cannot make this folder: {error.strerror}") from None
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        raise file_error(path, "exists, and a key is never overwritten; use another name") from None
    except OSError as error:
        raise file_error(path, error.strerror) from None
    try:
        with open(descriptor, "w", encoding="ascii") as file:
            file.write(certificate.text())
            file.flush()
            os.fsync(descriptor)
    except OSError as error:
        path.unlink()
        raise file_error(path, error.strerror) from None


def file_error(path: Path, cause: object) -> InputError:
    return InputError(f"{quoted(path, limit=300)}: {cause}")


def _is_key(text: str) -> bool:
    if len(text) != _KEY_CHARACTERS or not set(text.encode()) <= set(z85.Z85CHARS):
        return False
    # Five characters stand for four bytes, but can spell a larger number.
    groups = (text[start : start + 5].encode() for start in range(0, _KEY_CHARACTERS, 5))
    return all(
        sum(z85.Z85MAP[c] * 85**place for place, c in enumerate(reversed(group))) < 2**32
        for group in groups
    )
