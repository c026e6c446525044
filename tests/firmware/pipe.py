from contextlib import closing, contextmanager

from wakeplan_nodes.boards.board import Board
from wakeplan_nodes.boards.streams import ProgramStream


class Pipe(ProgramStream):
    """Keeps all that the board was sent."""

    def __init__(self, command):
        super().__init__(command)
        self.written = bytearray()

    def write(self, data):
        self.written += data
        super().write(data)


@contextmanager
def running_board(*command):
    with closing(Pipe(command)) as pipe:
        yield Board(pipe), pipe
