import os
import select
import subprocess
from contextlib import contextmanager

from wakeplan_nodes.boards.remote import Board


class Pipe:
    """A board's process as a stream, which keeps all that it was sent."""

    def __init__(self, process):
        self._process, self.written = process, bytearray()

    def write(self, data):
        self.written += data
        self._process.stdin.write(data)

    def read(self, timeout_s):
        assert self._process.poll() is None, "the board has ended"
        output = self._process.stdout.fileno()
        return os.read(output, 4096) if select.select([output], [], [], timeout_s)[0] else b""


@contextmanager
def running_board(*command):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as run:
        try:
            pipe = Pipe(run)
            yield Board(pipe), pipe
        finally:
            run.kill()
