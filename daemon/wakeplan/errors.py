"""Errors, split by who erred. Each message is whole: it names the place and the cause."""


class WakeplanError(Exception):
    """The work could not be done. Commands exit with status 1."""


class InputError(WakeplanError):
    """A file, option or request is wrong, or asks the impossible. Commands exit with status 2."""


def quoted(text: object, limit: int = 60) -> str:
    """Outside text made fit for a message: short, on one line, with no control characters."""
    plain = str(text)
    return repr(plain if len(plain) <= limit else plain[:limit] + "...")
