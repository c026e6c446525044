"""The folder of allowed keys: ROLE/NAME.key, each a public certificate."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from wakeplan.bus.keys import (
    PUBLIC_SUFFIX,
    Certificate,
    file_error,
    read_certificate,
    write_certificate,
)
from wakeplan.errors import InputError, quoted

Role = Literal["reporter", "operator"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True, slots=True)
class AllowedKey:
    name: str
    role: Role
    public: str
    path: Path


def check_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise file_error(folder, "is no folder of allowed keys; `wakeplan keys allow` makes one")


def read_allowed(folder: Path) -> tuple[list[AllowedKey], list[str]]:
    """The keys, reporters first, and what is wrong with each file that lets nobody in."""
    keys, problems = [], []
    for role in ROLES:
        try:
            paths = sorted((folder / role).iterdir())
        except FileNotFoundError:
            continue
        except OSError as error:
            problems.append(str(file_error(folder / role, error.strerror)))
            continue
        for path in paths:
            if path.suffix == PUBLIC_SUFFIX:
                try:
                    keys.append(AllowedKey(path.stem, role, read_certificate(path).public, path))
                except InputError as error:
                    problems.append(str(error))
    return keys, problems


def allow(folder: Path, key_path: Path, role: Role) -> str:
    """Copies the public half of a key, or changes its role. Gives the name that it has there."""
    public, name = read_certificate(key_path).public, key_path.stem
    keys, _ = read_allowed(folder)
    if any(key.name == name and key.public != public for key in keys):
        raise InputError(
            f"another key is allowed as {quoted(name)}; revoke that one, or rename this file"
        )
    target = folder / role / f"{name}{PUBLIC_SUFFIX}"
    copies = [key.path for key in keys if key.public == public]
    if target not in copies:
        write_certificate(target, Certificate(public))
    _remove([path for path in copies if path != target])
    return name


def revoke(folder: Path, name: str) -> None:
    """Removes the key of that name, under every name and role that it has."""
    check_folder(folder)
    keys, _ = read_allowed(folder)
    revoked = {key.public for key in keys if name in (key.name, key.path.name)}
    if not revoked:
        raise file_error(folder, f"allows no key named {quoted(name)}; see `wakeplan keys list`")
    _remove([key.path for key in keys if key.public in revoked])


def _remove(paths: list[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise file_error(path, error.strerror) from None
