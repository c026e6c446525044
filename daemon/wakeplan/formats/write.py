"""Writes files so that a reader, or a crash, meets the old content or the new, never a part."""

import gzip
import json
import os
import re
import secrets
import stat
import sys
from pathlib import Path

from wakeplan.errors import InputError, WakeplanError
from wakeplan.formats.network_file import network_to_dict
from wakeplan.formats.plan_file import plan_to_dict
from wakeplan.formats.text import shown_path
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan

_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def write_network(network: Network, path: str | os.PathLike[str]) -> None:
    _write_json(network_to_dict(network), path)


def write_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    _write_json(plan_to_dict(plan), path)


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replaces the file, keeping its mode and any link to it. A pipe or device is written to."""
    name = os.fspath(path)
    failure = f"{shown_path(name)}: cannot write"
    try:
        if (descriptor := _own_descriptor(name)) is not None:
            # Opening it again by name would empty a file that the shell is appending to.
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif name.endswith(os.sep) or (os.path.exists(name) and not os.path.isfile(name)):
            with open(name, "wb") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(name)), data)
    except FileNotFoundError:
        folder = shown_path(os.path.dirname(os.path.realpath(name)))
        raise InputError(f"{failure}: the folder {folder} does not exist") from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{failure}: {error.strerror}") from None
    except OSError as error:
        raise WakeplanError(f"{failure}: {error.strerror}") from None


def _write_json(value: object, path: str | os.PathLike[str]) -> None:
    data = (json.dumps(value, indent=2, allow_nan=False) + "\n").encode()
    packed = os.fspath(path).endswith(".gz")
    write_atomically(path, gzip.compress(data, mtime=0) if packed else data)


def _own_descriptor(name: str) -> int | None:
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,6})", name)
    return int(numbered[1]) if numbered else _STANDARD_STREAMS.get(name)


def _replace(target: Path, data: bytes) -> None:
    try:
        old = target.stat()
        # A rename needs no right to the file itself, and would pass over its write protection.
        os.close(os.open(target, os.O_WRONLY))
    except FileNotFoundError:
        old = None
    draft = target.with_name(f".wakeplan-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as stream:
            if old is not None:
                if os.geteuid() == 0:
                    os.fchown(stream.fileno(), old.st_uid, old.st_gid)
                os.fchmod(stream.fileno(), stat.S_IMODE(old.st_mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    # The rename outlasts a power cut only once the folder has reached the disk too.
    if os.access(target.parent, os.R_OK):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
