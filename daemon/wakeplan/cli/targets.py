"""Checks the files that a command is to write, before it starts to work."""

import os
from pathlib import Path

from wakeplan.errors import InputError, quoted


def check_targets(network_file: Path, targets: dict[str, Path | None]) -> None:
    """Refuses before the search, which can be long, what would fail or do harm after it."""
    taken = {Path(os.path.realpath(network_file)): "the network file"}
    for flag, path in targets.items():
        if path is None:
            continue
        place = f"{flag} {quoted(path, 200)}"
        try:
            path.stat()
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            raise InputError(f"{place}: {error.strerror}") from None
        if not path.parent.is_dir():
            raise InputError(f"{place}: there is no folder {quoted(path.parent, 200)}")
        if path.is_dir():
            raise InputError(f"{place}: this is a folder")
        # A terminal or a pipe can be read and written, or written twice, with nothing lost.
        if path.exists() and not path.is_file():
            continue
        if path.resolve() in taken:
            raise InputError(f"{place}: this would overwrite {taken[path.resolve()]}")
        taken[path.resolve()] = f"the file of {flag}"
