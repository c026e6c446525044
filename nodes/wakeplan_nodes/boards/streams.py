"""The lines to boards: a program's standard streams, QEMU's UART, and a serial port."""

import os
import select
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from wakeplan.errors import WakeplanError
from wakeplan.service.orphans import end_with_parent
from wakeplan_adapters.transport import Port, PortLost
from wakeplan_nodes.boards.build import system_program

_BAUD = 115_200
_READ_BYTES = 4096


def qemu_command(image: Path) -> list[str]:
    return [
        system_program("qemu-system-arm", "qemu-system-arm"),
        *("-M", "microbit", "-kernel", str(image)),
        *("-display", "none", "-monitor", "none", "-serial", "stdio"),
    ]


class ProgramStream:
    """Runs a program until `close`, and talks on its standard input and output."""

    def __init__(self, command: Sequence[str]) -> None:
        self._name = Path(command[0]).name
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  # closed by `close`
        self._process = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            preexec_fn=end_with_parent,
        )
        assert self._process.stdin is not None and self._process.stdout is not None
        self._input, self._output = self._process.stdin, self._process.stdout

    def write(self, data: bytes) -> None:
        try:
            self._input.write(data)
        except BrokenPipeError:
            raise self._ended() from None

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._output], [], [], timeout_s)[0]:
            return b""
        if data := os.read(self._output.fileno(), _READ_BYTES):
            return data
        raise self._ended()

    def close(self) -> None:
        with self._process, self._errors:
            self._process.kill()

    def _ended(self) -> WakeplanError:
        status = self._process.wait()
        self._errors.seek(0)
        words = self._errors.read().decode(errors="replace").strip() or "no message"
        return WakeplanError(f"{self._name} ended with status {status}: {words}")


class SerialStream:
    """`address` is a device, or socket://HOST:PORT."""

    def __init__(self, address: str) -> None:
        self._port = Port(address, _BAUD)
        self._port.open()

    def write(self, data: bytes) -> None:
        """The bytes leave during the next `read`."""
        if not self._port.write(data):
            raise WakeplanError(f"the board on {self._port.name} takes no more bytes")

    def read(self, timeout_s: float) -> bytes:
        try:
            return self._port.exchange(timeout_s)
        except PortLost as error:
            raise WakeplanError(f"lost the board on {self._port.name}: {error}") from None

    def close(self) -> None:
        self._port.close()
