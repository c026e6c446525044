"""How other threads reach the loop, which alone may touch the controller and the bus."""

import socket
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import TypeVar

_T = TypeVar("_T")


class Mailbox:
    """A queue of work for the loop, with a descriptor that wakes it."""

    def __init__(self) -> None:
        self._work: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self.ear, self.bell = socket.socketpair()
        self.ear.setblocking(False)
        self.bell.setblocking(False)

    def close(self) -> None:
        self.ear.close()
        self.bell.close()

    def post(self, work: Callable[[], None]) -> None:
        self._work.put(work)
        # If the socket is full the loop will wake anyway, and if it is closed there is no loop.
        with suppress(OSError):
            self.bell.send(b"!")

    def ask(self, question: Callable[[], _T], timeout_s: float) -> _T:
        """What `question` gives when the loop calls it. A stuck loop gives TimeoutError."""
        future: Future[_T] = Future()

        def answer() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(question())
                except Exception as error:
                    future.set_exception(error)

        self.post(answer)
        try:
            return future.result(timeout_s)
        finally:
            future.cancel()

    def do_work(self) -> None:
        with suppress(BlockingIOError):
            self.ear.recv(1 << 16)
        for _ in range(self._work.qsize()):
            self._work.get()()
