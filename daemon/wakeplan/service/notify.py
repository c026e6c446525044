"""Tells systemd that a loop is ready, still turns, and is stopping, as sd_notify(3) lays down."""

import logging
import os
import socket
from math import inf
from time import monotonic

_RETRY_S = 1.0
_MOST_DIGITS = 20  # systemd's times are 64-bit

_log = logging.getLogger(__name__)


class Notifier:
    """Does nothing outside systemd. It has no thread, so a stuck loop starves the watchdog.

    Making one takes systemd's variables out of the environment, so that no child inherits them.
    """

    def __init__(self) -> None:
        self._name = os.environ.pop("NOTIFY_SOCKET", "")
        self._period_s = _take_watchdog_s() / 2
        self._due_s = 0.0 if self._name else inf
        self._is_ready = self._has_warned = False

    def beat(self) -> None:
        """Call it on every turn of the loop. The first call says that the program is ready."""
        if monotonic() >= self._due_s:
            sent = self._send(b"WATCHDOG=1" if self._is_ready else b"READY=1")
            self._is_ready |= sent
            pause_s = self._period_s if sent else min(self._period_s / 4, _RETRY_S)
            self._due_s = monotonic() + pause_s

    def wait_s(self) -> float:
        """How long the loop may sleep before its next `beat`."""
        return self._due_s - monotonic()

    def stopping(self) -> None:
        if self._is_ready:
            self._send(b"STOPPING=1")

    def _send(self, state: bytes) -> bool:
        """Never waits or raises: a manager that does not listen must not stop the mesh."""
        address = f"\0{self._name[1:]}" if self._name.startswith("@") else self._name
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.setblocking(False)
                line.sendto(state, address)
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                _log.warning("cannot notify systemd at %r: %s", self._name, error)
            return False
        return True


def _take_watchdog_s() -> float:
    """Infinite if there is no watchdog, or if it watches another process."""
    own_pid = str(os.getpid())
    watched_pid = os.environ.pop("WATCHDOG_PID", own_pid)
    text = os.environ.pop("WATCHDOG_USEC", "")
    if watched_pid != own_pid or not text.isdecimal() or len(text) > _MOST_DIGITS:
        return inf
    return int(text) / 1e6 or inf
