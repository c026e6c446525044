"""One bound socket of the daemon, read no faster than its rate."""

from collections.abc import Iterator
from time import monotonic

import zmq

from wakeplan.bus.allowance import Allowance, Rate
from wakeplan.bus.sockets import Socket, bind, waiting_messages


class Inlet:
    """What is over the rate waits in its sender's queue. ZeroMQ reads the senders in turn, so one
    that floods delays only itself, where dropping the excess would silence the others too.
    """

    def __init__(self, socket: Socket, name: str, address: str, rate: Rate) -> None:
        self.socket, self.name, self._address = socket, name, address
        self.allowance = Allowance(rate, monotonic())

    def bind(self) -> None:
        bind(self.socket, self._address, f"--{self.name}")

    def messages(self) -> Iterator[list[bytes]]:
        count = 0
        try:
            for frames in waiting_messages(self.socket, self._turn()):
                count += 1
                yield frames
        finally:
            self.allowance.spend(count)

    def signed_messages(self) -> Iterator[tuple[str, list[bytes]]]:
        """Each message with its sender's public key. Only for a socket that a gate guards."""
        for _ in range(self._turn()):
            try:
                frames = self.socket.recv_multipart(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                return
            self.allowance.spend(1)
            yield str(frames[-1].get("User-Id")), [frame.bytes for frame in frames]

    def _turn(self) -> int:
        return 0 if self.allowance.wait_s(monotonic()) else self.allowance.rate.per_turn
