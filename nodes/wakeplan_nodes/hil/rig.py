"""Where the real nodes run: the value of --rig."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from wakeplan.errors import InputError
from wakeplan_nodes.boards.board import Board
from wakeplan_nodes.boards.build import build_firmware
from wakeplan_nodes.boards.streams import ProgramStream, SerialStream, qemu_command


class Rig:
    """Firmware that it needs is built in `folder`."""

    def __init__(self, name: str, folder: Path) -> None:
        self._kind, _, ports = name.partition(":")
        self._ports = ports.split(",")
        self._command: list[str] = []
        if self._kind == "host":
            self._command = [str(build_firmware("host", folder))]
        elif self._kind == "qemu":
            self._command = qemu_command(build_firmware("microbit", folder))

    @contextmanager
    def board(self, index: int) -> Iterator[Board | None]:
        """The board for a test's real node of this number. None: the Python mote stands in."""
        if self._kind == "sim":
            yield None
            return
        if not self._command and index >= len(self._ports):
            raise InputError(
                f"the test has more real nodes than --rig has ports ({len(self._ports)}); "
                "give one for each, as in serial:/dev/ttyACM0,/dev/ttyACM1"
            )
        stream = ProgramStream(self._command) if self._command else SerialStream(self._ports[index])
        with closing(stream):
            yield Board(stream)
