"""The line to a mote: a serial device or a TCP socket, which may go away and come back."""

import errno
import os
import select
import socket
import termios
from contextlib import suppress
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

import serial
from serial.tools.list_ports import comports
from serial.urlhandler import protocol_socket

from wakeplan.errors import InputError, quoted
from wakeplan.formats.text import shown_path

MOST_UNSENT_BYTES = 1 << 16

_READ_BYTES = 4096
_KEEPALIVE_S = 10
_MOST_PORTS_LISTED = 8


class PortLost(Exception):
    """The port has closed. The text gives the cause."""


class _Socket(protocol_socket.Serial):
    def reset_input_buffer(self) -> None:
        """pyserial calls this on connecting, which would lose a server's greeting."""


class Port:
    """Entering opens it. Reading and writing never block, so a stuck mote stops nothing else."""

    def __init__(self, address: str, baud: int) -> None:
        self._address, self._baud = address, baud
        self._is_socket = "://" in address
        if self._is_socket:
            _check_url(address)
        self.name = shown_path(address)
        self._line: serial.Serial | _Socket | None = None
        self._descriptor = -1
        self._unsent = bytearray()

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        return self._line is not None

    @property
    def unsent_bytes(self) -> int:
        return len(self._unsent)

    def open(self) -> None:
        """Raises an InputError that says what to do."""
        try:
            if self._is_socket:
                self._line = _Socket(self._address)
            else:
                self._line = serial.Serial(self._address, self._baud, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            raise InputError(f"cannot open {self.name}: {self._advice(error)}") from None
        self._descriptor = self._line.fileno()
        if self._is_socket:
            _keep_alive(self._descriptor)

    def close(self) -> None:
        line, self._line = self._line, None
        self._unsent.clear()
        if line is not None:
            with suppress(OSError, termios.error):
                # Closing a device would otherwise wait for a stuck mote to take its output.
                if not isinstance(line, _Socket) and line.out_waiting:
                    line.reset_output_buffer()
            with suppress(OSError):
                line.close()

    def write(self, data: bytes) -> bool:
        """Queues all of `data` for `exchange`, or none of it."""
        fits = self.is_open and len(self._unsent) + len(data) <= MOST_UNSENT_BYTES
        if fits:
            self._unsent += data
        return fits

    def exchange(self, timeout_s: float) -> bytes:
        """Writes what the port takes, and gives what has come. Raises PortLost."""
        try:
            if self._unsent:
                with suppress(BlockingIOError):
                    del self._unsent[: os.write(self._descriptor, self._unsent)]
            writers = [self._descriptor] if self._unsent else []
            if not select.select([self._descriptor], writers, [], timeout_s)[0]:
                return b""
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise PortLost(error.strerror) from None
        if not data:
            raise PortLost("the server hung up" if self._is_socket else "the device has gone")
        return data

    def _advice(self, error: Exception) -> str:
        cause = error.__context__ or error
        if self._is_socket:
            why = getattr(cause, "strerror", None) or cause
            return f"{why}. Start the serial server, or check its host and port"
        number = getattr(error, "errno", None) or next(iter(cause.args), None)
        if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTDIR):
            return f"there is no such device. {ports_here()}"
        if number in (errno.EACCES, errno.EPERM):
            return (
                f"permission denied. Run `sudo usermod -aG {_group_of(self._address)} $USER`, "
                "then log in again"
            )
        if number in (errno.EBUSY, errno.EAGAIN):
            return f"another program has it. Stop that one; `fuser -v {self.name}` shows which"
        if Path(self._address).is_file():
            return "it is a file, not a serial device. Read a saved log with --log"
        if number in (errno.ENOTTY, errno.EISDIR):
            return f"it is not a serial device. {ports_here()}"
        return f"{error}. Check the cable and --baud"


def ports_here() -> str:
    devices = [shown_path(port.device) for port in sorted(comports())]
    if not devices:
        return "This machine shows no serial port; check the cable"
    more = ", ..." if len(devices) > _MOST_PORTS_LISTED else ""
    return f"The serial ports here: {', '.join(devices[:_MOST_PORTS_LISTED])}{more}"


def _check_url(address: str) -> None:
    with suppress(ValueError):
        url = urlsplit(address)
        if url.scheme == "socket" and url.hostname and url.port and not url.query:
            return
    raise InputError(f"--port {quoted(address)}: give a device, or socket://HOST:PORT")


def _group_of(device: str) -> str:
    """Most systems give serial ports to dialout, and some to uucp. Never advise joining root."""
    with suppress(OSError, KeyError):
        if Path(device).group() == "uucp":
            return "uucp"
    return "dialout"


def _keep_alive(descriptor: int) -> None:
    """A server that lost power never hangs up, and would pass for a quiet mesh."""
    with suppress(OSError), socket.socket(fileno=os.dup(descriptor)) as twin:
        twin.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        twin.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for setting in ("TCP_KEEPIDLE", "TCP_KEEPINTVL"):
            if hasattr(socket, setting):
                twin.setsockopt(socket.IPPROTO_TCP, getattr(socket, setting), _KEEPALIVE_S)
